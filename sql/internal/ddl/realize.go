package ddl

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// realize puts the table that a draft describes in the place of the old one. The
// definition is judged in full before any row is read. load, if set, fills a new table.
func (r Runner) realize(d *draft, load func(*catalog.Table) error) error {
	for _, check := range []func() error{d.checkColumns, d.checkIndexes, d.checkOptions} {
		if err := check(); err != nil {
			return err
		}
	}
	d.orderUniqueIndexes()
	inPlace := d.keepsRows()
	t, err := d.table(inPlace)
	if err != nil {
		return err
	}
	if err := d.replace(t); err != nil {
		return err
	}
	if err := d.validateKeys(t); err != nil {
		return err
	}
	if err := d.checkKeyValues(t); err != nil {
		return err
	}
	if err := d.validateChecks(t); err != nil {
		return err
	}
	if err := d.setCounter(t, inPlace); err != nil {
		return err
	}
	switch {
	case inPlace:
		err = d.fillIndexes(t)
	case d.old != nil:
		err = d.copyRows(t)
	case load != nil:
		err = load(t)
	default:
		return r.SaveCounter(t)
	}
	if err == nil {
		err = d.prove(t, inPlace)
	}
	if err == nil && d.old != nil {
		err = r.DropTrees(d.old, t)
	}
	if err != nil {
		return err
	}
	return r.SaveCounter(t)
}

func (d *draft) checkOptions() error {
	if d.rebuild != nil && d.rebuild.Forbidden && !d.keepsRows() {
		return sqlerr.NeedsCopy.New("ALGORITHM=INSTANT and ALGORITHM=INPLACE are not supported for this operation. Try ALGORITHM=COPY.")
	}
	return checkComment(sqlerr.TableComment, d.Name, d.Comment)
}

// keepsRows reports whether the old table's rows, as they are stored, are rows of the new one.
func (d *draft) keepsRows() bool {
	if d.old == nil || d.rebuild != nil && !d.rebuild.Forbidden || len(d.columns) != len(d.old.Visible()) {
		return false
	}
	for i, c := range d.columns {
		if c.from != i || c.Nullable != d.old.Columns[i].Nullable || d.rewritten(c) {
			return false
		}
	}
	if primary := d.index(catalog.PrimaryName); primary != nil {
		return slices.Equal(d.parts(primary), d.old.Primary().Parts)
	}
	return len(d.old.Columns) > len(d.columns)
}

// widens reports whether every value of from is one of to, and stored alike.
func widens(from, to types.Type) bool {
	if from.Kind.IsString() && from.Variant != types.Fixed && from.Length < to.Length {
		from.Length = to.Length
	}
	return from == to
}

func (d *draft) parts(x *index) (parts []catalog.Part) {
	for _, p := range x.parts {
		parts = append(parts, catalog.Part{Column: slices.Index(d.columns, p.column), Desc: p.desc, Prefix: p.prefix})
	}
	return parts
}

// table returns the new definition. Its trees are new, but for those of the old indexes if inPlace.
func (d *draft) table(inPlace bool) (*catalog.Table, error) {
	t := d.Clone()
	for _, c := range d.columns {
		t.Columns = append(t.Columns, c.Column)
	}
	add := func(x *index, parts []catalog.Part) (err error) {
		var tree *storage.Tree
		switch {
		case inPlace && x.isPrimary():
			tree = d.old.Primary().Tree
		case inPlace && x.old != nil:
			tree = x.old.Tree
		default:
			if tree, err = d.r.Tx.CreateTree(); err != nil {
				return err
			}
		}
		added := t.AddIndex(x.name, x.unique, parts, tree)
		added.Comment, added.Implicit = x.comment, x.implicit
		return nil
	}
	if d.index(catalog.PrimaryName) == nil {
		t.Columns = append(t.Columns, rowID)
		if err := add(&index{name: catalog.PrimaryName, unique: true}, []catalog.Part{{Column: len(d.columns)}}); err != nil {
			return nil, err
		}
	}
	for _, x := range d.indexes {
		if err := add(x, d.parts(x)); err != nil {
			return nil, err
		}
	}
	for _, key := range d.keys {
		if key.Columns = nil; !key.added {
			if err := d.follow(&key.ForeignKey, d.Name); err != nil {
				return nil, err
			}
		}
		for _, c := range key.columns {
			key.Columns = append(key.Columns, slices.Index(d.columns, c))
		}
		t.ForeignKeys = append(t.ForeignKeys, key.ForeignKey)
	}
	return t, nil
}

func (d *draft) replace(t *catalog.Table) error {
	if d.old != nil {
		if err := d.updateChildren(); err != nil {
			return err
		}
		if err := d.r.Forget(d.old.Database, d.old.Name); err != nil {
			return err
		}
	}
	return d.r.PutTable(t)
}

// setCounter starts the counters of t, which rows that are copied to it then advance.
func (d *draft) setCounter(t *catalog.Table, inPlace bool) error {
	if inPlace {
		t.RowIDs = d.old.RowIDs
	}
	switch {
	case t.AutoIncrement() < 0:
	case d.counter != nil:
		if t.Counter.Store(max(d.counter.Next, 1) - 1); inPlace {
			view := d.r.Tx.Latest()
			defer view.Close()
			return t.Counter.Advance(view, d.old, t.AutoIncrement())
		}
	case d.old != nil:
		t.Counter.Store(d.old.Counter.Load())
	}
	return nil
}

func (d *draft) fillIndexes(t *catalog.Table) error {
	added := slices.DeleteFunc(slices.Clone(t.Indexes), func(x *catalog.Index) bool { return d.old.HasTree(x.Tree) })
	if len(added) == 0 {
		return nil
	}
	return d.r.scope().BuildIndexes(t, added, d.r.Spill, d.r.WorkMem/2)
}

func (d *draft) copyRows(t *catalog.Table) (err error) {
	values := slices.Repeat([]*expr.Expr{null}, len(t.Columns))
	for i, c := range d.columns {
		if c.from < 0 {
			values[i], err = defaultOf(&c.Column)
		} else {
			was := &d.old.Columns[c.from]
			values[i] = converted(expr.Column(expr.ColumnID(c.from), was.Type, was.Nullable), c.Type)
			if c.AutoIncrement && !was.AutoIncrement && !d.r.Env.Session.StoresZeroID() { // zero asks for a number, as NULL does
				values[i], err = expr.Call("nullif", values[i], expr.Const(types.NewInt(0)))
			}
		}
		if err != nil {
			return err
		}
	}
	if err = d.r.copyRows(d.old, t, values); sqlerr.NullValue.Covers(err) {
		return sqlerr.NullInColumn.New("Invalid use of NULL value")
	}
	return err
}

// converted returns an old column as one of a new type takes it. Unlike in an INSERT, a number
// names a member of an ENUM before it counts them, and a string is read as the number of a BIT.
func converted(old *expr.Expr, to types.Type) *expr.Expr {
	switch from := old.Type.Kind; {
	case from.IsNumber() && to.Kind == types.Enum:
		return expr.Cast(old, types.VarChar)
	case from.IsString() && to.Kind == types.Bit:
		return expr.Cast(old, types.BigUint)
	}
	return expr.Copied(old, to)
}

// prove tests the rows against the constraints that are new to them. Rows that were copied have passed the checks.
func (d *draft) prove(t *catalog.Table, inPlace bool) error {
	t = t.Clone()
	remove(&t.Checks, func(check catalog.Check) bool { return !inPlace || !slices.Contains(d.unproven, check.Name) })
	t.ForeignKeys = nil
	for _, key := range d.keys {
		if key.added && !d.r.Env.Session.NoForeignKeyChecks {
			t.ForeignKeys = append(t.ForeignKeys, key.ForeignKey)
		}
	}
	if len(t.Checks)+len(t.ForeignKeys) == 0 {
		return nil
	}
	return d.r.verify(t)
}
