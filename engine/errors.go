package engine

import (
	"errors"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

// The failures of a database as a whole. Match them with errors.Is, since they come
// wrapped, and from a statement inside an *Error.
var (
	// ErrNotExist reports that Options.MustExist found no database.
	ErrNotExist = errors.New("there is no database")
	// ErrLocked reports that another engine, in this process or another, has a file of the database open.
	ErrLocked = device.ErrLocked
	// ErrNewerFormat reports a database of a later release of Tacet. It is not damaged, and is left as it is.
	ErrNewerFormat = device.ErrNewerFormat
	// ErrCorrupt reports damage to stored data.
	ErrCorrupt = device.ErrCorrupt
	// ErrStopped reports that the engine refuses all work, after a failure such as that of
	// a sync. Close it and open it again, which recovers every acknowledged commit.
	ErrStopped = storage.ErrStopped
	// ErrCommitUnknown reports that the log failed during a commit, which may or may not be
	// durable. The engine has stopped, and the next Open settles it. After any other error
	// the transaction has not committed.
	ErrCommitUnknown = storage.ErrCommitUnknown
	// ErrClosed reports the use of an engine that has been closed, or work that Close ended.
	ErrClosed = storage.ErrClosed
)

// Error is the failure of a statement, with MySQL's number for it. Statements return
// it as *Error. For errors.Is, two with the same Code match, and what Tacet refuses
// to support matches errors.ErrUnsupported.
type Error = sql.Error

// The failures of statements that programs commonly handle, for errors.Is.
var (
	// ErrDuplicateKey undoes only the statement.
	ErrDuplicateKey error = &Error{Code: 1062, State: "23000", Message: "Duplicate entry"}
	// ErrDiskFull undoes only the statement, which can succeed once there is room. Open,
	// Backup, Checkpoint and ChangeSSD may fail with it too.
	ErrDiskFull error = &Error{Code: 1021, State: "HY000", Message: "Disk full"}
	// ErrLockTimeout undoes only the statement.
	ErrLockTimeout error = &Error{Code: 1205, State: "HY000", Message: "Lock wait timeout exceeded"}
	// ErrDeadlock undoes the whole transaction, which may then be run again.
	ErrDeadlock error = &Error{Code: 1213, State: "40001", Message: "Deadlock found"}
	// ErrRowReferenced and ErrNoReferencedRow are the two ways to break a foreign key.
	ErrRowReferenced   error = &Error{Code: 1451, State: "23000", Message: "Cannot delete or update a parent row"}
	ErrNoReferencedRow error = &Error{Code: 1452, State: "23000", Message: "Cannot add or update a child row"}
)

// markFull makes a lack of room match ErrDiskFull, as it does in a statement: unless
// it has stopped the engine, when room alone will not help.
func markFull(err error) error {
	if device.IsFull(err) && !errors.Is(err, ErrStopped) {
		return fullError{err}
	}
	return err
}

type fullError struct{ cause error }

func (e fullError) Error() string   { return e.cause.Error() }
func (e fullError) Unwrap() []error { return []error{e.cause, ErrDiskFull} }
