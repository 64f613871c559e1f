package table

import (
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// entry is a key and its value in one buffer, which encoding reuses.
type entry struct {
	data  []byte
	split int
}

// Key returns the entry's key.
func (e *entry) Key() []byte { return e.data[:e.split] }

// Value returns the entry's value.
func (e *entry) Value() []byte { return e.data[e.split:] }

// Encode makes e the entry of row in an index of t.
func (e *entry) Encode(t *catalog.Table, index *catalog.Index, row []types.Value) {
	e.encodeParts(index, row)
	if index == t.Primary() {
		e.data = t.Format.Append(e.data, row)
	}
}

// encodeParts is Encode without the row that a primary index holds.
func (e *entry) encodeParts(index *catalog.Index, row []types.Value) {
	e.data = e.data[:0]
	distinct := index.Unique
	for i, part := range index.Parts {
		v := row[part.Column]
		e.data = index.Formats[i].Append(e.data, v)
		if distinct = distinct && !v.IsNull(); i < index.Declared || !distinct {
			e.split = len(e.data)
		}
	}
}

// appendPrimaryKey appends the key of the row that an entry of index belongs to.
func appendPrimaryKey(dst []byte, index *catalog.Index, key, value []byte) (_ []byte, err error) {
	var room [32][]byte
	parts, rest := room[:0], key
	for _, format := range index.Formats {
		if len(rest) == 0 { // a unique index continues in the value
			rest = value
		}
		var part []byte
		if part, rest, err = format.Cut(rest); err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	for _, p := range index.PrimaryParts {
		dst = append(dst, parts[p]...)
	}
	return dst, nil
}

// duplicate returns the error for a row whose key is already in a unique index.
func duplicate(t *catalog.Table, index *catalog.Index, row []types.Value) error {
	values := make([]string, index.Declared)
	for i := range values {
		values[i] = row[index.Parts[i].Column].String()
	}
	return sqlerr.DuplicateEntry.New("Duplicate entry '%.192s' for key '%s.%s'", strings.Join(values, "-"), t.Name, index.Name)
}
