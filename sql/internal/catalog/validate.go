package catalog

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// validate refuses a stored record with a number that would be out of range where it is used.
func (r record) validate() error {
	switch {
	case r.Database != nil && !isKnown(r.Database.Collation), r.View != nil && !isKnown(r.View.Collation),
		r.Table != nil && !isKnown(r.Table.Collation):
		return errors.New("its collation is unknown")
	case r.Table != nil:
		return r.Table.validate()
	}
	return nil
}

func isKnown(c types.Collation) bool { return slices.Contains(types.Collations(), c) }

func isPossible(t types.Type) bool {
	sized := t.Kind.IsInteger() || t.Kind.IsNumbered()
	return t.Kind != types.Null && t.Kind <= types.Bit && isKnown(t.Collation) && t.Size <= 8 && (!sized || t.Size > 0) &&
		(t.Kind != types.Float || t.Size == 4 || t.Size == 8) &&
		(t.Kind != types.Decimal || t.Scale <= types.MaxScale) && (!t.Kind.IsTemporal() || t.Scale <= types.MaxFraction)
}

func (t *Table) validate() error {
	if len(t.Columns) == 0 || len(t.Indexes) == 0 || slices.Contains(t.Indexes, nil) {
		return errors.New("it lacks its columns or an index")
	}
	isAbsent := func(column int) bool { return column < 0 || column >= len(t.Columns) }
	for _, x := range t.Indexes {
		if x.Declared < 1 || x.Declared > len(x.Parts) ||
			slices.ContainsFunc(x.Parts, func(p Part) bool { return isAbsent(p.Column) || p.Prefix < 0 }) ||
			slices.ContainsFunc(t.Primary().Parts, func(p Part) bool { return !slices.Contains(x.Parts, p) }) {
			return fmt.Errorf("index %q is malformed", x.Name)
		}
	}
	for i, c := range t.Columns {
		if !isPossible(c.Type) || c.Hidden && (i < len(t.Columns)-1 || t.Primary().Parts[0].Column != i || !c.Type.Kind.IsInteger()) {
			return fmt.Errorf("column %q is malformed", c.Name)
		}
	}
	for _, key := range t.ForeignKeys {
		if len(key.Columns) == 0 || len(key.Columns) != len(key.ParentColumns) || slices.ContainsFunc(key.Columns, isAbsent) {
			return fmt.Errorf("foreign key %q is malformed", key.Name)
		}
	}
	return nil
}
