package ddl

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

type foreignKey struct {
	catalog.ForeignKey // whose Columns are out of date
	columns            []*column
	added              bool
}

func keyNames(t *catalog.Table) (names []string) {
	for _, key := range t.ForeignKeys {
		names = append(names, key.Name)
	}
	return names
}

func (d *draft) addForeignKey(def *syntax.ForeignKeyDef) error {
	if len(d.keys) == maxIndexes {
		return sqlerr.TooManyKeys.New("Too many foreign keys specified; max %d keys allowed", maxIndexes)
	}
	var taken []string
	for _, key := range d.keys {
		taken = append(taken, key.Name)
	}
	parent := def.Parent.In(d.Database)
	key := &foreignKey{added: true, ForeignKey: catalog.ForeignKey{
		Name:           cmp.Or(def.Name, nextName(d.Name+keyInfix, taken)),
		ParentDatabase: parent.Database, ParentTable: parent.Name, ParentColumns: slices.Clone(def.ParentColumns),
		OnDelete: cmp.Or(catalog.Action(def.OnDelete), catalog.NoAction),
		OnUpdate: cmp.Or(catalog.Action(def.OnUpdate), catalog.NoAction),
	}}
	if len(key.ParentColumns) == 0 {
		key.ParentColumns = d.primaryKeyOf(parent)
	}
	if len(key.ParentColumns) != len(def.Columns) {
		return sqlerr.WrongForeignKey.New("Incorrect foreign key definition for '%s': Key reference and table reference don't match", key.Name)
	}
	var parts []syntax.IndexPart
	for _, name := range def.Columns {
		parts = append(parts, syntax.IndexPart{Column: name})
	}
	x, err := &index{name: def.Name, implicit: true}, error(nil)
	if x.parts, err = d.keyParts(parts, false); err != nil {
		return err
	}
	key.columns = x.columns()
	if d.keys = append(d.keys, key); d.serves(key) {
		return nil
	}
	return d.appendIndex(x)
}

func (d *draft) primaryKeyOf(name syntax.TableName) (names []string) {
	if name.Database != d.Database || name.Name != d.Name {
		t, err := d.r.Table(name.Database, name.Name)
		if err != nil {
			return nil
		}
		d = d.r.newDraft(t)
	}
	if primary := d.index(catalog.PrimaryName); primary != nil {
		for _, c := range primary.columns() {
			names = append(names, c.Name)
		}
	}
	return names
}

// serves reports whether some index can find the rows that have a value of key.
func (d *draft) serves(key *foreignKey) bool {
	return slices.ContainsFunc(d.indexes, func(x *index) bool { return x.starts(key.columns...) })
}

// follow makes a key that referred to the old table refer to what d has made of it.
func (d *draft) follow(key *catalog.ForeignKey, child string) error {
	if d.old == nil || key.ParentDatabase != d.old.Database || key.ParentTable != d.old.Name {
		return nil
	}
	key.ParentDatabase, key.ParentTable, key.ParentColumns = d.Database, d.Name, slices.Clone(key.ParentColumns)
	for i, name := range key.ParentColumns {
		c := d.original(name)
		if c == nil || c.from < 0 {
			return sqlerr.DropParentColumn.New("Cannot drop column '%s': needed in a foreign key constraint '%s' of table '%s'", name, key.Name, child)
		}
		key.ParentColumns[i] = c.Name
	}
	return nil
}

// updateChildren passes the new names of the table and its columns on to the other tables that refer to it.
func (d *draft) updateChildren() error {
	done := map[*catalog.Table]bool{d.old: true}
	for _, reference := range d.r.Referencing(d.old) {
		if done[reference.Child] {
			continue
		}
		done[reference.Child] = true
		child := reference.Child.Clone()
		for i := range child.ForeignKeys {
			if err := d.follow(&child.ForeignKeys[i], child.Name); err != nil {
				return err
			}
		}
		if slices.EqualFunc(child.ForeignKeys, reference.Child.ForeignKeys, sameParent) {
			continue
		}
		if err := d.r.Lock(child); err != nil {
			return err
		}
		if err := d.r.PutTable(child); err != nil {
			return err
		}
	}
	return nil
}

func sameParent(a, b catalog.ForeignKey) bool {
	return a.ParentDatabase == b.ParentDatabase && a.ParentTable == b.ParentTable && slices.Equal(a.ParentColumns, b.ParentColumns)
}

// validateKeys checks the keys from and to t, which d has become and the schema holds.
func (d *draft) validateKeys(t *catalog.Table) error {
	for i, key := range d.keys {
		if !d.serves(key) {
			return errIndexNeeded(key.Name)
		}
		parent, err := d.r.Table(key.ParentDatabase, key.ParentTable)
		if err != nil && key.added && !d.r.Env.Session.NoForeignKeyChecks {
			return sqlerr.NoParentTable.New("Failed to open the referenced table '%s'", key.ParentTable)
		}
		if err := validateKey(t, &t.ForeignKeys[i], parent, key.added); err != nil {
			return err
		}
		if parent != nil && key.added { // a statement that is running on it knows nothing of the key
			if err := d.r.Lock(parent); err != nil {
				return err
			}
		}
	}
	for _, reference := range d.r.Referencing(t) {
		if err := validateKey(reference.Child, reference.Key, t, d.old == nil); err != nil {
			return err
		}
	}
	database, err := d.r.Schema.Database(t.Database)
	if err != nil || len(t.ForeignKeys) == 0 {
		return err
	}
	return checkUnique(t, database.Tables(), keyNames, func(name string) error {
		return sqlerr.DuplicateForeignKey.New("Duplicate foreign key constraint name '%s'", name)
	})
}

// checkKeyValues refuses to convert or renumber the columns at either end of a key that stays.
func (d *draft) checkKeyValues(t *catalog.Table) error {
	if d.old == nil || d.r.Env.Session.NoForeignKeyChecks {
		return nil
	}
	for _, key := range d.keys {
		if at := slices.IndexFunc(key.columns, d.rewritten); at >= 0 && !key.added {
			return sqlerr.ChangeKeyColumn.New("Cannot change column '%s': used in a foreign key constraint '%s'", key.columns[at].Name, key.Name)
		}
	}
	for _, reference := range d.r.Referencing(t) {
		added := reference.Child == t && slices.ContainsFunc(d.keys, func(key *foreignKey) bool { return key.added && key.Name == reference.Key.Name })
		for _, name := range reference.Key.ParentColumns {
			if !added && d.rewritten(d.column(name)) {
				return sqlerr.ChangeParentColumn.New("Cannot change column '%s': used in a foreign key constraint '%s' of table '%s.%s'",
					name, reference.Key.Name, reference.Child.Database, reference.Child.Name)
			}
		}
	}
	return nil
}

func errIndexNeeded(key string) error {
	return sqlerr.DropKeyIndex.New("Cannot drop an index that is needed in the foreign key constraint '%s'", key)
}

// validateKey checks a key against its parent, if it has one. fresh tells that the two meet for the first time.
func validateKey(child *catalog.Table, key *catalog.ForeignKey, parent *catalog.Table, fresh bool) error {
	for i, c := range key.Columns {
		own := &child.Columns[c]
		if !own.Nullable && (key.OnDelete == catalog.SetNull || key.OnUpdate == catalog.SetNull) {
			return sqlerr.KeyColumnNotNull.New("Column '%s' cannot be NOT NULL: needed in a foreign key constraint '%s' SET NULL", own.Name, key.Name)
		}
		if parent == nil {
			continue
		}
		name := key.ParentColumns[i]
		switch referenced := parent.ColumnNamed(name); {
		case referenced < 0:
			return sqlerr.NoParentColumn.New("Failed to add the foreign key constraint. Missing column '%s' for constraint '%s' in the referenced table '%s'", name, key.Name, parent.Name)
		case !sameKeys(own.Type, parent.Columns[referenced].Type):
			return sqlerr.KeyTypes.New("Referencing column '%s' and referenced column '%s' in foreign key constraint '%s' are incompatible.", own.Name, name, key.Name)
		}
	}
	switch {
	case parent == nil || parent.UniqueOn(key.ParentColumns) != nil:
		return nil
	case fresh:
		return sqlerr.NoParentIndex.New("Failed to add the foreign key constraint. Missing unique index for constraint '%s' in the referenced table '%s'", key.Name, parent.Name)
	}
	return errIndexNeeded(key.Name)
}

// sameKeys reports whether equal values of the two types have equal keys. Only strings may differ, in length.
func sameKeys(a, b types.Type) bool {
	return a == b || a.Kind.IsString() && a.Kind == b.Kind && a.Collation == b.Collation
}

// checkUnreferenced fails if tables that have been dropped leave children behind.
func (r Runner) checkUnreferenced(dropped []*catalog.Table) error {
	for _, t := range dropped {
		if references := r.Referencing(t); len(references) > 0 && !r.Env.Session.NoForeignKeyChecks {
			return sqlerr.DropParent.New("Cannot drop table '%s' referenced by a foreign key constraint '%s' on table '%s'.",
				t.Name, references[0].Key.Name, references[0].Child.Name)
		}
	}
	return nil
}
