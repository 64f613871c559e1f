package importer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/engine"
)

// stagingName is the name of a new table until it is full. One process owns a
// database, so a table of this name can only be left over from a crash.
const stagingName = "#import"

var errChanged = errors.New("the file changed while it was being read")

// create loads the rows into a new table.
func (r *run) create() error {
	staging := r.table.sibling(stagingName)
	exec := func(ctx context.Context, text string) error {
		_, err := r.db.ExecContext(ctx, text)
		return err
	}
	drop := func() error { return exec(context.WithoutCancel(r.ctx), "DROP TABLE IF EXISTS "+staging) }
	if err := drop(); err != nil {
		return err
	}
	err := exec(r.ctx, "CREATE TABLE "+staging+" "+r.columnList(true))
	if err == nil {
		err = r.load(staging)
	}
	if err == nil {
		err = exec(r.ctx, "RENAME TABLE "+staging+" TO "+r.table.sibling(r.table.name))
	}
	if err != nil {
		return errors.Join(err, drop())
	}
	r.note("Created table %s %s.", quoteName(r.table.name), r.columnList(true))
	return nil
}

// load runs LOAD DATA without LOCAL, which in MySQL would turn errors into warnings.
func (r *run) load(target string) error {
	rows, err := r.rows("Loading")
	if err != nil {
		return err
	}
	in := &stream{run: r, rows: rows}
	ctx := engine.WithFiles(r.ctx, func(string, bool) (io.ReadCloser, error) { return io.NopCloser(in), nil })
	_, err = r.db.ExecContext(ctx, "LOAD DATA INFILE 'rows' INTO TABLE "+target+" "+r.columnList(false))
	if err != nil && in.err != nil && !errors.Is(in.err, io.EOF) {
		return in.err
	}
	if e, ok := errors.AsType[*engine.Error](err); ok {
		return cmp.Or(r.locate(e), err)
	}
	return err
}

// A stream is the rows in the default format of LOAD DATA.
type stream struct {
	run    *run
	rows   rows
	count  int64
	buffer bytes.Buffer
	err    error
}

var escaper = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`, "\x00", `\0`)

func (s *stream) Read(p []byte) (int, error) {
	for s.err == nil && s.buffer.Len() < len(p) {
		s.err = s.appendRow()
	}
	if s.err != nil && (s.buffer.Len() == 0 || !errors.Is(s.err, io.EOF)) {
		return 0, s.err
	}
	return s.buffer.Read(p)
}

func (s *stream) appendRow() error {
	rec, err := s.rows.next()
	if errors.Is(err, io.EOF) && s.count != s.run.rowCount {
		return errChanged
	} else if err != nil {
		return err
	}
	s.count++
	for i, c := range s.run.columns {
		text, null, err := s.run.convert(c, rec[c.field])
		if err != nil {
			return err
		}
		if i > 0 {
			s.buffer.WriteByte('\t')
		}
		if null {
			s.buffer.WriteString(`\N`)
		} else {
			s.buffer.WriteString(escaper.Replace(text))
		}
	}
	return s.buffer.WriteByte('\n')
}

var (
	atRow    = regexp.MustCompile(`(?s)^(.*) at row (\d+)(?: \(line \d+\))?$`)
	ofColumn = regexp.MustCompile(`(?s)^.*[Cc]olumn '(.*?)'(?: cannot be null)?$`)
)

// locate finds the place in the file that the engine's error is about, or returns nil.
// It reads the file once more, since a map from rows to lines would grow with the file.
func (r *run) locate(e *engine.Error) error {
	parts := atRow.FindStringSubmatch(e.Message)
	if parts == nil || r.ctx.Err() != nil {
		return nil
	}
	message, row := parts[1], atoi(parts[2])
	rows, err := r.rows("Finding the line")
	var rec record
	for ; err == nil && row > 0; row-- {
		rec, err = rows.next()
	}
	if rec == nil {
		return nil
	}
	at := place{line: rec.line()}
	if named := ofColumn.FindStringSubmatch(message); named != nil {
		if i := slices.IndexFunc(r.columns, func(c *column) bool { return c.name == named[1] }); i >= 0 {
			at.column = r.columns[i].field + 1
		}
	}
	return at.flaw("%s (error %d); correct it, or leave the line out with --skip-lines %d", message, e.Code, at.line)
}
