package storage

import (
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/storage/internal/lock"
)

// Errors after which the transaction may go on. The call has changed no row, but may have taken
// locks. Match these, and the others, with [errors.Is].
var (
	ErrDuplicate    = errors.New("the key exists already")
	ErrNotFound     = errors.New("the key does not exist")
	ErrKeyTooLong   = fmt.Errorf("the key is longer than %d bytes", MaxKeySize)
	ErrValueTooLong = fmt.Errorf("the value is longer than %d bytes", MaxValueSize)
	ErrNotEmpty     = errors.New("the table or index is not empty")
	ErrNoTree       = errors.New("the table or index does not exist any more")
	ErrTreeTooNew   = errors.New("the table or index is newer than the transaction's snapshot")

	// ErrLockBusy ends a request with NoWait that would have waited.
	ErrLockBusy = lock.ErrBusy
	// ErrLockTimeout ends a wait at the limit of [Tx.SetLockTimeout].
	ErrLockTimeout = errors.New("timed out waiting for a lock")
	// ErrDeadlock asks the caller to roll back, so that the others can go on.
	ErrDeadlock = lock.ErrDeadlock
)

var (
	// ErrCommitUnknown means that the log failed during a commit, which may or may
	// not be durable. Reopening the database settles it.
	ErrCommitUnknown = errors.New("the outcome of the commit is unknown")
	// ErrStopped wraps the failure after which the database refuses all work.
	ErrStopped = errors.New("the database has stopped and must be reopened")
	// ErrClosed reports the use of a closed database or a finished transaction.
	ErrClosed = errors.New("the database or transaction is closed")

	errEmptyKey = errors.New("the key is empty")
)
