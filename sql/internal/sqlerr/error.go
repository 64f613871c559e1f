package sqlerr

import (
	"errors"
	"fmt"
	"strings"
)

// Error is the failure of a statement. Package sql hands it out as its own Error.
type Error struct {
	Code    int    // MySQL's error number
	State   string // SQLSTATE
	Message string
	Offset  int   // where a syntax error is in the statement, in bytes from 1; otherwise 0
	Cause   error // the failure of a lower layer, if any
}

func (e *Error) Error() string {
	return fmt.Sprintf("Error %d (%s): %s", e.Code, e.State, e.Message)
}

func (e *Error) Unwrap() error { return e.Cause }

// New returns an error of class c.
func (c Class) New(format string, args ...any) error {
	return &Error{Code: c.code, State: c.state, Message: fmt.Sprintf(format, args...)}
}

// Wrap returns an error of class c that errors.Is matches with cause.
func (c Class) Wrap(cause error, message string) error {
	return &Error{Code: c.code, State: c.state, Message: message, Cause: cause}
}

// Unsupported refuses a feature by name.
func Unsupported(format string, args ...any) error {
	return NotSupported.New("Tacet does not support %s", fmt.Sprintf(format, args...))
}

// SyntaxAt returns a syntax error at an Offset.
func SyntaxAt(offset int, message string) error {
	return &Error{Code: Syntax.code, State: Syntax.state, Message: message, Offset: offset}
}

// Covers reports whether err is of class c.
func (c Class) Covers(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == c.code
}

// AtRow adds to the message of err the row of a file that caused it, unless that
// is there, and the row's line if that is known and differs.
func AtRow(err error, row, line int64) error {
	place := fmt.Sprintf(" at row %d", row)
	if text := err.Error(); strings.HasSuffix(text, place) || TooFewFields.Covers(err) || TooManyFields.Covers(err) {
		place = ""
	}
	if line > row {
		place += fmt.Sprintf(" (line %d)", line)
	}
	e, ok := errors.AsType[*Error](err)
	if !ok {
		return fmt.Errorf("%w%s", err, place)
	}
	placed := *e
	placed.Message = strings.TrimSuffix(e.Message, ".") + place
	return &placed
}
