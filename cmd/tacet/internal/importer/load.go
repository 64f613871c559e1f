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
	atRow     = regexp.MustCompile(`(?s)^(.*) at row (\d+)(?: \(line \d+\))?$`)
	ofColumn  = regexp.MustCompile(`(?s)^.*[Cc]olumn '(.*?)'(?: cannot be null)?$`)
	duplicate = regexp.MustCompile(`(?s)^Duplicate entry '(.*)' for key '(.*)'`)
)

// locate finds the place in the file that the engine's error is about, or returns nil.
// It reads the file once more, since a map from rows to lines would grow with the file.
func (r *run) locate(e *engine.Error) error {
	message, row := e.Message, 0
	if parts := atRow.FindStringSubmatch(message); parts != nil {
		message, row = parts[1], atoi(parts[2])
	}
	var key []*column
	entry := duplicate.FindStringSubmatch(message)
	if row == 0 && e.Code == errDuplicateEntry && entry != nil { // a load that sorts its rows no longer knows their numbers
		key = r.keyColumns(entry[2])
	}
	if row == 0 && key == nil {
		return nil
	}
	rows, err := r.rows("Finding the line")
	var found []place
	for n := 1; err == nil && len(found) < 2 && (row == 0 || n <= row); n++ {
		var rec record
		if rec, err = rows.next(); err == nil && (n == row || key != nil && r.keyOf(key, rec) == entry[1]) {
			found = append(found, r.placeIn(rec, message))
		}
	}
	switch len(found) {
	case 0:
		return nil
	case 1:
		return found[0].flaw("%s (error %d); correct it, or leave the line out with --skip-lines %d", message, e.Code, found[0].line)
	}
	return found[1].flaw("%s (error %d), as on line %d; correct it, or leave the line out with --skip-lines %d",
		message, e.Code, found[0].line, found[1].line)
}

// placeIn returns the record's line, and the column that a message names.
func (r *run) placeIn(rec record, message string) place {
	at := place{line: rec.line()}
	if parts := ofColumn.FindStringSubmatch(message); parts != nil {
		if c := r.column(parts[1]); c != nil {
			at.column = c.field + 1
		}
	}
	return at
}

func (r *run) column(name string) *column {
	if i := slices.IndexFunc(r.columns, func(c *column) bool { return c.name == name }); i >= 0 {
		return r.columns[i]
	}
	return nil
}

// keyColumns returns the columns of an index that is named TABLE.INDEX, or nil if the file lacks one.
func (r *run) keyColumns(index string) (key []*column) {
	rows, err := r.db.QueryContext(r.ctx, `SELECT column_name FROM information_schema.statistics
		WHERE table_schema = ? AND table_name = ? AND index_name = ? ORDER BY seq_in_index`,
		r.table.database, r.table.name, strings.TrimPrefix(index, r.table.name+"."))
	if err != nil {
		return nil
	}
	defer rows.Close()
	for rows.Next() {
		var name string
		if rows.Scan(&name) != nil || r.column(name) == nil {
			return nil
		}
		key = append(key, r.column(name))
	}
	return key
}

// keyOf spells a record's key as the engine's messages do.
func (r *run) keyOf(key []*column, rec record) string {
	parts := make([]string, len(key))
	for i, c := range key {
		parts[i], _, _ = r.convert(c, rec[c.field]) // a value that fails matches nothing
	}
	return strings.Join(parts, "-")
}
