package importer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"time"
)

// Import is the loading of one file into one table.
type Import struct {
	Options
	// Table is a name in the database main, or DATABASE.TABLE.
	Table string
	// Path names the file, or is "-" for Stdin.
	Path  string
	Stdin io.Reader
	// TempDir holds a copy of input that cannot be read twice.
	TempDir string
	// Log gets notes and progress. On a Terminal, progress rewrites one line.
	Log      io.Writer
	Terminal bool
}

// run is an Import under way. Each step fills in what the later ones need.
type run struct {
	Import
	ctx      context.Context
	db       *sql.DB
	source   *source
	progress progress
	notes    []string

	table    table
	layout   layout
	columns  []*column
	rowCount int64
	someBare bool // a field of the data has no quotes
}

// Run loads the file and returns the number of rows. If it fails, the database is as it was.
func (im Import) Run(ctx context.Context, db *sql.DB) (rows int64, err error) {
	if err := im.Validate(); err != nil {
		return 0, err
	}
	r := &run{Import: im, ctx: ctx, db: db, progress: progress{out: im.Log, terminal: im.Terminal, shown: time.Now()}}
	if r.table, err = describe(ctx, db, im.Table); err != nil {
		return 0, err
	}
	if r.source, err = openSource(ctx, im.Path, im.Stdin, im.TempDir); err != nil {
		return 0, err
	}
	err = r.steps()
	r.progress.erase()
	if err := r.source.close(); err != nil {
		r.note("Could not release the input: %v.", err)
	}
	if err != nil {
		return 0, r.explain(err)
	}
	for _, note := range r.notes {
		fmt.Fprintln(r.Log, note)
	}
	return r.rowCount, nil
}

func (r *run) steps() error {
	for _, step := range []func() error{r.findLayout, r.matchColumns, r.survey, r.settle} {
		if err := step(); err != nil {
			return err
		}
	}
	if r.table.exists() {
		return r.load(r.table.sibling(r.table.name))
	}
	if r.rowCount == 0 {
		return errors.New("there are no rows to take the types of a new table from; pass --no-header if the only line is data")
	}
	return r.create()
}

// explain adds the names of the file and of the column to an error.
func (r *run) explain(err error) error {
	if f, ok := errors.AsType[*flaw](err); ok && f.column > 0 && f.column <= len(r.layout.names) {
		f.name = r.layout.names[f.column-1]
	}
	name := r.Path
	if name == "-" {
		name = "standard input"
	}
	return fmt.Errorf("nothing was loaded from %s: %w", name, err)
}

// note records something for the user to know if the import succeeds.
func (r *run) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

// scan starts a reading of the file, whose progress is shown if the activity has a name.
func (r *run) scan(d dialect, activity string) (*scanner, error) {
	in, decoded, err := r.source.text(r.Encoding, func(done int64) error {
		if activity != "" {
			r.progress.show(activity, done, r.source.size)
		}
		return r.ctx.Err()
	})
	return &scanner{dialect: d, in: in, decoded: decoded}, err
}
