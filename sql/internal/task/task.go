// Package task runs a function beside its caller, who later waits for it.
package task

import (
	"runtime/debug"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
)

// Task is a function under way. The zero Task is none.
type Task struct{ outcome chan error }

// Run calls f. A panic becomes its error, so that a bug costs one statement.
func Run(f func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = sqlerr.Internal.New("Internal error, please report it: %v\n%s", r, debug.Stack())
		}
	}()
	return f()
}

// Start is Run on a goroutine of its own.
func Start(f func() error) Task {
	outcome := make(chan error, 1)
	go func() { outcome <- Run(f) }()
	return Task{outcome}
}

// Wait returns the function's error, if there is a function, and leaves t zero.
func (t *Task) Wait() (err error) {
	if t.outcome != nil {
		err, t.outcome = <-t.outcome, nil
	}
	return err
}
