package exec

import (
	"errors"
	"io"

	"github.com/tacetdb/tacet/sql/internal/delimited"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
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
		n.fields = nil
		if closeErr := source.Close(); err == nil && closeErr != nil {
			err = fileError(sqlerr.FileUnreadable, "Error reading", file, closeErr)
		}
	}()
	// Two more fields tell a terminator after the last one from a surplus.
	records := delimited.NewReader(source, file.Format, len(file.Fields)+2)
	for skip := file.SkipLines; n.x.ctx.Err() == nil; {
		if skip > 0 {
			skip, err = skip-1, records.SkipLine()
		} else {
			var fields []delimited.Field
			if fields, err = records.Next(); err == nil {
				row := n.seen + 1
				if err := n.insertRecord(fields); err != nil {
					return sqlerr.AtRow(err, row, records.Line())
				}
			}
		}
		if err == io.EOF { //nolint:errorlint // one that is wrapped is a failure of the source
			return nil
		} else if err != nil && n.x.ctx.Err() == nil {
			return sqlerr.AtRow(fileError(sqlerr.FileUnreadable, "Error reading", file, err), n.seen+1, records.Line())
		}
	}
	return n.x.ctx.Err()
}

// fileError keeps the number of an error that has one.
func fileError(class sqlerr.Class, what string, file *logical.File, err error) error {
	if _, ok := errors.AsType[*sqlerr.Error](err); ok {
		return err
	}
	return class.Wrap(err, what+" file '"+file.Name+"': "+err.Error())
}

func (n *inserter) insertRecord(fields []delimited.Field) error {
	want := len(n.File.Fields)
	switch surplus := len(fields) - want; {
	case surplus < 0:
		return sqlerr.TooFewFields.New("Row %d doesn't contain data for all columns", n.seen+1)
	case surplus > 1 || surplus == 1 && fields[want] != delimited.Field{}:
		return sqlerr.TooManyFields.New("Row %d was truncated; it contained more data than there were input columns", n.seen+1)
	}
	n.fields = fields
	return n.insertRows()
}

// takeFields puts the fields of the current record where they go.
func (n *inserter) takeFields() error {
	for i, to := range n.File.Fields {
		field, c := &n.fields[i], to.Column
		var v types.Value
		if !field.Null {
			if c >= 0 && c != n.counted {
				var ok bool
				if n.row[c], ok = types.ReadPlain(field.Text, &n.Table.Columns[c].Type); ok {
					continue
				}
			}
			v = types.NewText(field.Text)
		}
		if c < 0 {
			n.x.env.Bind(to.Variable, v)
		} else if err := n.fill(c, v); err != nil {
			return err
		}
	}
	return nil
}
