package expr

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
)

// MaxDiagnostics bounds the conditions that are kept of one statement. The rest are only counted.
const MaxDiagnostics = 1024

// Diagnostic is a row of SHOW WARNINGS.
type Diagnostic struct {
	Level   string // Note, Warning or Error
	Code    int
	Message string
}

// Diagnostics are the conditions of a statement. Its workers may add to them at once.
type Diagnostics struct {
	// NoNotes is sql_notes = 0.
	NoNotes bool
	// PreviousCount and PreviousErrors are of the statement before.
	PreviousCount, PreviousErrors int64

	count  atomic.Int64
	errors int64

	mu   sync.Mutex // a leaf
	kept []Diagnostic
}

// Clear starts the next statement.
func (d *Diagnostics) Clear() {
	if d.PreviousCount, d.PreviousErrors = d.count.Load(), d.errors; d.PreviousCount > 0 {
		d.count.Store(0)
		d.errors, d.kept = 0, nil
	}
}

// Count returns the number of conditions, kept or not.
func (d *Diagnostics) Count() int64 { return d.count.Load() }

// Errors returns how many of them are errors.
func (d *Diagnostics) Errors() int64 { return d.errors }

// Kept returns those that were kept.
func (d *Diagnostics) Kept() []Diagnostic {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.kept
}

// Fail records the error that ended the statement.
func (d *Diagnostics) Fail(err error) {
	d.errors++
	d.add("Error", func() error { return err })
}

// add spares the making of a message that would not be kept.
func (d *Diagnostics) add(level string, condition func() error) {
	if d.count.Add(1) > MaxDiagnostics {
		return
	}
	err := condition()
	e, ok := errors.AsType[*sqlerr.Error](err)
	if !ok {
		e, _ = errors.AsType[*sqlerr.Error](sqlerr.Internal.Wrap(err, err.Error()))
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.kept = append(d.kept, Diagnostic{level, e.Code, e.Message})
}

// warn fails a statement that writes, as MySQL's strict mode does, and lets another go on.
func (e *Env) warn(condition func() error) error {
	if e.Strict {
		return condition()
	}
	if e.Session != nil {
		e.Session.Diagnostics.add("Warning", condition)
	}
	return nil
}

// Warn records an error that the statement goes on after. s may be nil.
func (s *Session) Warn(err error) {
	if s != nil {
		s.Diagnostics.add("Warning", func() error { return err })
	}
}

// Note records an error that the statement asked to be spared, or a harmless loss. s may be nil.
func (s *Session) Note(err error) {
	if s != nil && !s.Diagnostics.NoNotes {
		s.Diagnostics.add("Note", func() error { return err })
	}
}
