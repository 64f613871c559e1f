package engine

import "github.com/tacetdb/tacet/storage"

// Store lets the fixture's history do what no statement can beside another.
func (e *Engine) Store() *storage.DB { return e.store }
