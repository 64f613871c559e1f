package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/sql"
)

type (
	// CheckOptions configure Check. The zero value is the default.
	CheckOptions = sql.CheckOptions
	// CheckReport is what Check looked at, and what it found.
	CheckReport = sql.CheckReport
	// Problem is one fault in the stored data.
	Problem = sql.Problem
)

// Check verifies every page in use as the data volume has it, every tree and extent, the
// catalog, every row, and every index against its table. It repairs nothing. Nothing else
// may use the database meanwhile; to check a busy one, check a backup of it.
//
// The error is nil only if the check finished and found no problem. If the report has
// problems, the error names the first and matches ErrCorrupt.
func (e *Engine) Check(ctx context.Context, o CheckOptions) (CheckReport, error) {
	ctx, leave, err := e.enter(ctx)
	if err != nil {
		return CheckReport{}, err
	}
	defer leave()
	report, err := e.sql.Check(ctx, o)
	if err != nil && errors.Is(context.Cause(ctx), ErrClosed) {
		err = ErrClosed
	}
	if n := len(report.Problems); n > 0 {
		err = errors.Join(fmt.Errorf("%w: problem 1 of %d: %v", ErrCorrupt, n, report.Problems[0]), err)
	}
	return report, err
}
