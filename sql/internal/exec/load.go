package exec

import (
	"errors"
	"io"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/delimited"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/task"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// readFile inserts a row for each record of the File.
func (n *inserter) readFile() (err error) {
	session, file := n.x.env.Session, n.File
	if session == nil || session.Open == nil {
		return sqlerr.Unsupported("LOAD DATA in a session that has no access to files")
	}
	source, err := session.Open(file.Name, file.Local)
	if err != nil {
		return fileError(sqlerr.FileNotFound, "Can't open", file, err)
	}
	defer func() {
		n.record, n.effect.LastID = fileRecord{}, 0 // an id in the file is not reported
		if closeErr := source.Close(); err == nil && closeErr != nil {
			err = fileError(sqlerr.FileUnreadable, "Error reading", file, closeErr)
		}
	}()
	// Two more fields tell a terminator after the last one from a surplus.
	reader := delimited.NewReader(source, file.Format, len(file.Fields)+2)
	for skip := file.SkipLines; skip > 0 && err == nil; skip-- {
		if err = n.x.ctx.Err(); err == nil {
			err = reader.SkipLine()
		}
	}
	return n.insertBlocks(reader, err)
}

// fileBlock is a block of the File on its way from text to values.
type fileBlock struct {
	delimited.Block
	size       int
	converting task.Task
	// The first rows may be encoded for the loader, and then need only their lines. Records follow.
	encoded table.Encoded
	lines   []int64
	records []fileRecord
	values  []types.Value // of all records
}

// fileRecord is the fields of a record. They are text for variables and for the
// AUTO_INCREMENT column, and in a raw record; or else values of their columns.
type fileRecord struct {
	values []types.Value
	line   int64
	raw    bool // some field does not fit
	count  int  // of fields
}

// insertBlocks reads some blocks ahead, and has other goroutines convert them. All
// that has an effect stays on this one and in the order of the file, failures too.
func (n *inserter) insertBlocks(reader *delimited.Reader, readErr error) error {
	const maxGrowth, maxAhead = 128, 8 // of text that becomes records; blocks
	room := delimited.BlockSize * int(min(max(n.x.config.WorkMem/2/(maxGrowth*delimited.BlockSize), 2), maxAhead))
	encodes := n.fieldsAreRows()
	var ahead, spare []*fileBlock
	defer func() {
		for _, b := range ahead {
			_ = b.converting.Wait() // the statement has failed already
		}
	}()
	for n.x.ctx.Err() == nil {
		for readErr == nil && room > 0 {
			b := &fileBlock{}
			if last := len(spare) - 1; last >= 0 {
				b, spare = spare[last], spare[:last]
			}
			if b.Block, readErr = reader.Next(); readErr == nil {
				b.size = b.Size()
				b.converting = task.Start(func() error { return n.convert(b, encodes) })
				ahead, room = append(ahead, b), room-b.size
			}
		}
		if len(ahead) == 0 {
			return n.readError(readErr, reader.Line())
		}
		b := ahead[0]
		if err := n.insertBlock(b); err != nil {
			return err
		}
		if ahead, room = slices.Delete(ahead, 0, 1), room+b.size; b.size <= 2*delimited.BlockSize {
			spare = append(spare, b) // a larger one would keep its text alive
		}
	}
	return n.x.ctx.Err()
}

// fieldsAreRows reports whether a record, once converted, is a row that the loader can take as it is.
func (n *inserter) fieldsAreRows() bool {
	for i, to := range n.File.Fields {
		if to.Column != i {
			return false
		}
	}
	return len(n.File.Fields) == len(n.Columns) && len(n.set) == 0 && n.loader != nil && n.loader.TakesEncoded()
}

// readError explains why there is no further record.
func (n *inserter) readError(err error, line int64) error {
	if cancelled := n.x.ctx.Err(); cancelled != nil || err == io.EOF { //nolint:errorlint // one that is wrapped is a failure of the source
		return cancelled
	}
	return sqlerr.AtRow(fileError(sqlerr.FileUnreadable, "Error reading", n.File, err), n.seen+1, line)
}

// fileError keeps the number of an error that has one.
func fileError(class sqlerr.Class, what string, file *logical.File, err error) error {
	if _, ok := errors.AsType[*sqlerr.Error](err); ok {
		return err
	}
	return class.Wrap(err, what+" file '"+file.Name+"': "+err.Error())
}

// convert fills b's records, up to the first with too few fields or too many. It reads only what is immutable of n.
func (n *inserter) convert(b *fileBlock, encodes bool) error {
	b.encoded.Reset()
	b.lines, b.records, b.values = b.lines[:0], b.records[:0], b.values[:0]
	for want := len(n.File.Fields); ; {
		fields, err := b.Next()
		if err != nil {
			return err
		}
		r := fileRecord{line: b.Line(), count: len(fields)}
		if r.count == want+1 && fields[want] == (delimited.Field{}) {
			r.count--
		}
		if r.count != want {
			b.records = append(b.records, r)
			return io.EOF
		}
		start := len(b.values)
		b.values = slices.Grow(b.values, want)[:start+want]
		if r.values = b.values[start:]; !n.convertFields(r.values, fields) {
			for i := range r.values {
				r.values[i] = textOf(&fields[i])
			}
			r.raw, encodes = true, false
		}
		if encodes {
			n.loader.Encode(&b.encoded, r.values)
			b.lines, b.values = append(b.lines, r.line), b.values[:0]
		} else {
			b.records = append(b.records, r)
		}
	}
}

func textOf(field *delimited.Field) types.Value {
	if field.Null {
		return types.Value{}
	}
	return types.NewText(field.Text)
}

func (n *inserter) convertFields(values []types.Value, fields []delimited.Field) (ok bool) {
	for i, to := range n.File.Fields {
		field := &fields[i]
		if to.Column < 0 || to.Column == n.counted {
			values[i] = textOf(field)
			continue
		}
		column := &n.Columns[to.Column]
		if values[i], ok = types.ReadPlain(field.Text, &column.Type); !ok || field.Null {
			var err error
			if values[i], err = table.Assign(column, textOf(field), 0); err != nil {
				return false
			}
		}
	}
	return true
}

func (n *inserter) insertBlock(b *fileBlock) error {
	end := b.converting.Wait()
	for i, line := range b.lines {
		n.seen++
		if err := n.loader.AddEncoded(&b.encoded, i); err != nil {
			return sqlerr.AtRow(err, n.seen, line)
		}
		n.effect.Rows++
	}
	for i := range b.records {
		row := n.seen + 1
		var err error
		switch n.record = b.records[i]; {
		case n.record.count < len(n.File.Fields):
			err = sqlerr.TooFewFields.New("Row %d doesn't contain data for all columns", row)
		case n.record.count > len(n.File.Fields):
			err = sqlerr.TooManyFields.New("Row %d was truncated; it contained more data than there were input columns", row)
		default:
			err = n.insertRows()
		}
		if err != nil {
			return sqlerr.AtRow(err, row, n.record.line)
		}
	}
	return n.readError(end, b.Line())
}

// takeFields puts the fields of the current record where they go.
func (n *inserter) takeFields() error {
	for i, to := range n.File.Fields {
		switch v := &n.record.values[i]; {
		case to.Column < 0:
			n.x.env.Bind(to.Variable, *v)
		case to.Column != n.counted && !n.record.raw:
			n.row[to.Column] = *v
		default:
			if err := n.fill(to.Column, *v); err != nil {
				return err
			}
		}
	}
	return nil
}
