package ddl

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

type index struct {
	name, comment    string
	unique, implicit bool
	parts            []part
	old              *catalog.Index // nil if added
}

type part struct {
	column *column
	desc   bool
	prefix int // as in catalog.Part
}

func (x *index) isPrimary() bool { return x.name == catalog.PrimaryName }

func (x *index) starts(columns ...*column) bool {
	return len(columns) <= len(x.parts) &&
		slices.EqualFunc(x.parts[:len(columns)], columns, func(p part, c *column) bool { return p.column == c && p.prefix == 0 })
}

func (x *index) columns() (columns []*column) {
	for _, p := range x.parts {
		columns = append(columns, p.column)
	}
	return columns
}

func (d *draft) index(name string) *index {
	if at := slices.IndexFunc(d.indexes, func(x *index) bool { return strings.EqualFold(x.name, name) }); at >= 0 {
		return d.indexes[at]
	}
	return nil
}

func (d *draft) addIndex(def *syntax.IndexDef) (err error) {
	x := &index{name: def.Name, comment: def.Comment, unique: def.Unique}
	if def.IfNotExists && d.index(def.Name) != nil {
		return d.r.unless(true, d.checkIndexName(def.Name))
	}
	if x.parts, err = d.keyParts(def.Parts, def.Unique); err != nil {
		return err
	}
	remove(&d.indexes, func(other *index) bool { return other.implicit && x.starts(other.columns()...) })
	if !def.Primary {
		return d.appendIndex(x)
	}
	if x.name = catalog.PrimaryName; d.index(x.name) != nil {
		return sqlerr.TwoPrimaryKeys.New("Multiple primary key defined")
	}
	d.indexes = slices.Insert(d.indexes, 0, x)
	return nil
}

// appendIndex adds a secondary index. One without a name is named after its first column, as in MySQL.
func (d *draft) appendIndex(x *index) error {
	if len(d.indexes) >= maxIndexes {
		return sqlerr.TooManyKeys.New("Too many keys specified; max %d keys allowed", maxIndexes)
	}
	if first := x.parts[0].column.Name; x.name == "" {
		x.name = first
		for n := 2; d.index(x.name) != nil || strings.EqualFold(x.name, catalog.PrimaryName); n++ {
			x.name = fmt.Sprintf("%.*s_%d", maxName-3, first, n)
		}
	}
	if err := d.checkIndexName(x.name); err != nil {
		return err
	}
	d.indexes = append(d.indexes, x)
	return nil
}

func (d *draft) checkIndexName(name string) error {
	switch {
	case strings.EqualFold(name, catalog.PrimaryName):
		return sqlerr.WrongIndexName.New("Incorrect index name '%s'", name)
	case d.index(name) != nil:
		return sqlerr.DuplicateIndex.New("Duplicate key name '%s'", name)
	}
	return checkName("index", name)
}

func (d *draft) renameIndex(from, to string) error {
	x := d.index(from)
	switch {
	case x == nil:
		return sqlerr.NoSuchKey.New("Key '%s' doesn't exist in table '%s'", from, d.Name)
	case x.isPrimary():
		return sqlerr.WrongIndexName.New("Incorrect index name '%s'", from)
	}
	x.name = ""
	err := d.checkIndexName(to)
	x.name, x.implicit = to, false
	return err
}

// prefixRoom is the bytes of a key for the whole columns of which only a prefix is asked for.
const prefixRoom = storage.MaxKeySize * 3 / 4

func (d *draft) keyParts(defs []syntax.IndexPart, unique bool) (parts []part, err error) {
	if len(defs) > maxKeyParts {
		return nil, sqlerr.TooManyKeyParts.New("Too many key parts specified; max %d parts allowed", maxKeyParts)
	}
	room := prefixRoom
	for _, def := range defs {
		c := d.column(def.Column)
		p := part{column: c, desc: def.Desc}
		switch {
		case c == nil:
			return nil, sqlerr.UnknownKeyColumn.New("Key column '%s' doesn't exist in table", def.Column)
		case slices.ContainsFunc(parts, func(p part) bool { return p.column == c }):
			return nil, sqlerr.DuplicateColumn.New("Duplicate column name '%s'", def.Column)
		case def.Prefix == 0:
		case !c.Type.Kind.IsString() || def.Prefix > int(c.Type.Length):
			return nil, sqlerr.WrongPrefix.New("Incorrect prefix key; the used key part isn't a string, or the used length is longer than the key part")
		case def.Prefix < int(c.Type.Length) || c.Type.Variant == types.Large:
			// An index on the whole column serves more queries, and takes its place unless it would reject other rows.
			if room -= utf8.UTFMax * int(c.Type.Length); unique || room < 0 || c.Type.Variant == types.Large {
				p.prefix = def.Prefix
			}
		}
		parts = append(parts, p)
	}
	return parts, nil
}

// checkIndexes checks the indexes against the finished columns, and makes those of the primary key NOT NULL.
func (d *draft) checkIndexes() error {
	for _, x := range d.indexes {
		if err := checkComment(sqlerr.IndexComment, x.name, x.comment); err != nil {
			return err
		}
		for i := range x.parts {
			p, c := &x.parts[i], x.parts[i].column
			if !c.Type.Kind.IsString() || c.Type.Variant != types.Large && p.prefix >= int(c.Type.Length) { // it has been changed
				p.prefix = 0
			}
			if p.prefix == 0 && c.Type.Variant == types.Large && x.old != nil && !x.unique && c.from >= 0 {
				// The whole column may have taken the place of a prefix, which is needed now.
				if was := d.old.Columns[c.from].Type; was.Kind.IsString() && utf8.UTFMax*int(was.Length) <= prefixRoom {
					p.prefix = min(int(was.Length), int(c.Type.Length)/utf8.UTFMax)
				}
			}
			switch {
			case p.prefix > 0 && x.isPrimary():
				return sqlerr.Unsupported("a primary key on a prefix of '%s'", c.Name)
			case p.prefix > 0 && x.unique && !c.Type.Collation.ByCharacter(): // equal values could have different prefixes
				return sqlerr.Unsupported("a unique key on a prefix of '%s' in the collation %s", c.Name, c.Type.Collation)
			case p.prefix == 0 && c.Type.Variant == types.Large:
				return sqlerr.BlobKey.New("BLOB/TEXT column '%s' used in key specification without a key length", c.Name)
			case x.isPrimary() && c.declaredNull:
				return sqlerr.NullPrimaryKey.New("All parts of a PRIMARY KEY must be NOT NULL")
			case x.isPrimary():
				c.Nullable = false
			}
		}
	}
	return nil
}

// orderUniqueIndexes has the unique indexes trade places until they are in MySQL's order, which
// decides the row that an upsert changes: NOT NULL ones first, and then those on whole columns.
func (d *draft) orderUniqueIndexes() {
	rank := func(x *index) (n int) {
		if slices.ContainsFunc(x.parts, func(p part) bool { return p.column.Nullable }) {
			n = 2
		}
		if slices.ContainsFunc(x.parts, func(p part) bool { return p.prefix > 0 }) {
			n++
		}
		return n
	}
	unique := slices.DeleteFunc(slices.Clone(d.indexes), func(x *index) bool { return !x.unique })
	slices.SortStableFunc(unique, func(a, b *index) int { return rank(a) - rank(b) })
	for i, x := range d.indexes {
		if x.unique {
			d.indexes[i], unique = unique[0], unique[1:]
		}
	}
}
