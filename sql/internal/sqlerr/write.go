package sqlerr

import (
	"errors"
	"fmt"
	"strings"
)

// The classes of statements that write, in order of number.
var (
	FileNotFound     = Class{29, "HY000"}
	FileUnreadable   = Class{1024, "HY000"}
	UnknownTarget    = Class{1109, "42S02"}
	WrongUsage       = Class{1221, "HY000"}
	TooFewFields     = Class{1261, "01000"}
	TooManyFields    = Class{1262, "01000"}
	NullField        = Class{1263, "22004"}
	RowReferenced    = Class{1451, "23000"}
	NoParentRow      = Class{1452, "23000"}
	CascadeTooDeep   = Class{3008, "HY000"}
	DefaultIsDerived = Class{3774, "HY000"}
	CheckViolated    = Class{3819, "HY000"}
)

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
