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

// Error is how a statement fails. Every error that a Session, a Stmt or a Result returns is a *Error.
type Error struct {
	Code    int    // MySQL's error number
	State   string // the SQLSTATE, of five characters
	Message string // for people: its wording may change between releases
	Offset  int    // where a syntax error is in the statement, in bytes from 1; otherwise 0

	cause error
}

// Error returns the number, the SQLSTATE and the message.
func (e *Error) Error() string { return e.internal().Error() }

// Unwrap returns the error of the context, of a file or of storage that caused e, or nil.
func (e *Error) Unwrap() error { return e.cause }

// Is matches any *Error with the same Code, and for 1235 also errors.ErrUnsupported.
func (e *Error) Is(target error) bool {
	if other, ok := target.(*Error); ok {
		return other.Code == e.Code
	}
	return target == errors.ErrUnsupported && sqlerr.NotSupported.Covers(e.internal())
}

func (e *Error) internal() *sqlerr.Error {
	return &sqlerr.Error{Code: e.Code, State: e.State, Message: e.Message, Offset: e.Offset, Cause: e.cause}
}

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
	e, _ := errors.AsType[*sqlerr.Error](numbered(err))
	cause := e.Cause
	if _, internal := errors.AsType[*sqlerr.Error](cause); internal { // which numbered would find first the next time
		cause = public(cause)
	}
	return &Error{Code: e.Code, State: e.State, Message: e.Message, Offset: e.Offset, cause: cause}
}

// numbered returns an error that is not nil as a *sqlerr.Error.
func numbered(err error) error {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e.internal()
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
