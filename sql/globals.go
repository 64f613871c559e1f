package sql

import (
	"maps"
	"strings"
	"sync"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// Global is a system variable that a higher layer owns. Any session may call its functions at any time.
type Global struct {
	// Get returns the value. It must not be nil.
	Get func() Value
	// Set serves SET GLOBAL, and is nil if the variable is read-only. The statement
	// fails with the *Error that it returns, and with 1231 for any other error.
	Set func(Value) error
}

// globals are the system variables that sessions share. The maps are replaced, never changed.
type globals struct {
	mu       sync.Mutex // a leaf
	defined  map[string]Global
	defaults map[string]types.Value // for new sessions, where SET GLOBAL has changed them
}

func (g *globals) current() (defined map[string]Global, defaults map[string]types.Value) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.defined, g.defaults
}

// Define adds a global system variable, or replaces the one of that name. Names ignore case.
func (db *DB) Define(name string, v Global) {
	g := &db.globals
	g.mu.Lock()
	defer g.mu.Unlock()
	defined := map[string]Global{}
	maps.Copy(defined, g.defined)
	defined[strings.ToLower(name)] = v
	g.defined = defined
}

func (g *globals) setDefaults(changed map[string]types.Value) {
	if len(changed) == 0 {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.defaults = copyOf(g.defaults)
	maps.Copy(g.defaults, changed)
}
