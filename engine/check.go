package engine

import (
	"context"
	"fmt"
	"strings"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

// OpenExisting is Open, but fails where that would create a database.
func OpenExisting(dir string, o Options) (*Engine, error) {
	if dir == "" {
		return nil, errNoDirectory
	}
	if exists, err := storage.Exists(o.withDefaults().FS, dir); err != nil {
		return nil, err
	} else if !exists {
		return nil, fmt.Errorf("there is no database in %s", dir)
	}
	return Open(dir, o)
}

// Inspect verifies every page in use as the data volume has it, every tree and extent, the
// catalog, every row, and every index against its table. An error means that it could not
// finish; damage is in the report. The database must be idle.
func (e *Engine) Inspect(ctx context.Context, o sql.CheckOptions) (sql.Report, error) {
	return e.sql.Check(ctx, o)
}

// Check is Inspect, with the first problems as an error that matches device.ErrCorrupt.
func (e *Engine) Check() error {
	report, err := e.Inspect(context.Background(), sql.CheckOptions{Limit: 10})
	if err != nil || len(report.Problems) == 0 {
		return err
	}
	lines := make([]string, len(report.Problems))
	for i, p := range report.Problems {
		lines[i] = p.String()
	}
	return fmt.Errorf("%w: %s", device.ErrCorrupt, strings.Join(lines, "\n"))
}
