package engine

import (
	"errors"

	"github.com/tacetdb/tacet/sql"
)

// ErrClosed reports the use of an engine that has been closed.
var ErrClosed = errors.New("the database is closed")

// Error is the failure of a statement, with MySQL's number for it. Statements return
// it as *Error. For errors.Is, two with the same Code match, and what Tacet refuses
// to support matches errors.ErrUnsupported.
type Error = sql.Error

// The failures that programs commonly handle, for errors.Is.
var (
	ErrDuplicateKey error = &Error{Code: 1062, State: "23000", Message: "Duplicate entry"}
	// ErrDiskFull undoes only the statement, which can succeed once there is room.
	ErrDiskFull error = &Error{Code: 1021, State: "HY000", Message: "Disk full"}
	// ErrLockTimeout undoes only the statement.
	ErrLockTimeout error = &Error{Code: 1205, State: "HY000", Message: "Lock wait timeout exceeded"}
	// ErrDeadlock undoes the whole transaction, which may then be run again.
	ErrDeadlock error = &Error{Code: 1213, State: "40001", Message: "Deadlock found"}
	// ErrRowReferenced and ErrNoReferencedRow are the two ways to break a foreign key.
	ErrRowReferenced   error = &Error{Code: 1451, State: "23000", Message: "Cannot delete or update a parent row"}
	ErrNoReferencedRow error = &Error{Code: 1452, State: "23000", Message: "Cannot add or update a child row"}
)
