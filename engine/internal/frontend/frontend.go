// Package frontend lets engine/server add to an engine what no other program may: system
// variables and metrics. An engine embeds a Holder, whose one method only this package can call.
package frontend

import (
	"sync/atomic"

	"github.com/tacetdb/tacet/sql"
)

// Hooks are an engine's. The parameter is engine.Metric, which this package cannot import.
type Hooks[Metric any] struct {
	// Define adds a global system variable, or replaces the one of that name.
	Define func(name string, v sql.Global)
	// Metrics reads the counters of the engine's server, and is nil while it has none.
	Metrics atomic.Pointer[func() []Metric]
}

// Holder keeps Hooks out of the exported API of the type that embeds it.
type Holder[Metric any] struct{ held Hooks[Metric] }

func (h *Holder[Metric]) hooks() *Hooks[Metric] { return &h.held }

// HooksOf returns the hooks of an engine.
func HooksOf[Metric any](e interface{ hooks() *Hooks[Metric] }) *Hooks[Metric] { return e.hooks() }
