package sql

import (
	"cmp"
	"context"
	"errors"
	"runtime/debug"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/storage"
)

// Error is how a statement fails, always as a *Error. Code is MySQL's error
// number, State the SQLSTATE, and Message the text. It wraps the error of the
// context or of storage that caused it, if any.
type Error = sqlerr.Error

// translations give the failures of lower layers MySQL's numbers. Without a message, one keeps its own.
var translations = []struct {
	cause   error
	class   sqlerr.Class
	message string
}{
	{storage.ErrCommitUnknown, sqlerr.CommitFailed, ""},
	{storage.ErrStopped, sqlerr.Storage, ""}, // even by a full disk: room alone will not help
	{storage.ErrDeadlock, sqlerr.Deadlock, "Deadlock found when trying to get lock; try restarting transaction"},
	{storage.ErrLockTimeout, sqlerr.LockTimeout, "Lock wait timeout exceeded; try restarting transaction"},
	{storage.ErrTreeTooNew, sqlerr.DefinitionChanged, "Table definition has changed, please retry transaction"},
	{storage.ErrKeyTooLong, sqlerr.KeyTooLong, ""},
	{storage.ErrValueTooLong, sqlerr.RowTooLarge, ""},
	{context.Canceled, sqlerr.Interrupted, "Query execution was interrupted"},
	{context.DeadlineExceeded, sqlerr.Interrupted, "Query execution was interrupted: its deadline has passed"},
}

// public returns err as a *Error, or nil.
func public(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	for _, t := range translations {
		if errors.Is(err, t.cause) {
			return t.class.Wrap(err, cmp.Or(t.message, err.Error()))
		}
	}
	if device.IsFull(err) {
		return sqlerr.DiskFull.Wrap(err, "Disk full: "+err.Error())
	}
	return sqlerr.Storage.Wrap(err, err.Error())
}

// contain, when deferred, turns a panic into an error: a bug should cost one
// statement, not every session of the process.
func contain(err *error) {
	if r := recover(); r != nil {
		*err = sqlerr.Internal.New("Internal error, please report it: %v\n%s", r, debug.Stack())
	}
}
