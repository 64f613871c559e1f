package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (b *binder) write(stmt syntax.Write) {
	switch s := stmt.(type) {
	case *syntax.Insert:
		b.insert(s)
	case *syntax.Load:
		b.load(s)
	case *syntax.Update:
		b.update(s)
	case *syntax.Delete:
		b.delete(s)
	}
}

var errNotStored = sqlerr.Unsupported("writing through a view or a derived table")

// writable looks up a table to insert into, and returns nil if it has failed.
func (b *binder) writable(name syntax.TableName) *catalog.Table {
	if name = name.In(b.database); b.schema.View(name.Database, name.Name) != nil {
		b.fail(errNotStored)
		return nil
	}
	return b.table(name)
}

// setRoot makes root the source of the write, which needs those of its columns that are in used.
func (b *binder) setRoot(root logical.Node, used expr.ColumnSet) {
	b.statement.Root = root
	available := root.Columns()
	for i := range b.statement.Columns {
		if id := expr.ColumnID(i); used.Has(id) && available.Has(id) {
			b.statement.Outputs = append(b.statement.Outputs, logical.Output{ID: id})
		}
	}
}

func definitionExprs(definitions []logical.Definition) (exprs []*expr.Expr) {
	for _, d := range definitions {
		exprs = append(exprs, d.Expr)
	}
	return exprs
}

// argumentOf returns the column if e is function(column), or else nil.
func argumentOf(function string, e syntax.Expr) *syntax.ColumnName {
	call, ok := e.(*syntax.Call)
	if !ok || call.Name != function || len(call.Args) != 1 {
		return nil
	}
	name, _ := call.Args[0].(*syntax.ColumnName)
	return name
}

func (b *binder) defaultValue(column *catalog.Column) *expr.Expr {
	switch d := column.Default; {
	case d == nil && (column.Nullable || column.AutoIncrement):
		return null
	case d == nil && column.Type.Kind == types.Enum:
		return expr.Const(types.FromRaw(column.Type, 1, "")) // its first member
	case d == nil:
		return b.fail(sqlerr.NoDefault.New("Field '%s' doesn't have a default value", column.Name))
	case d.Now:
		return b.now(column)
	case d.Syntax != nil:
		return b.expr(d.Syntax, &clause{name: "default value"})
	default:
		return expr.Const(column.ConstantDefault())
	}
}

// defaultOf binds DEFAULT(column).
func (b *binder) defaultOf(column *catalog.Column) *expr.Expr {
	if column.Default != nil && column.Default.Syntax != nil {
		return b.fail(sqlerr.DefaultIsDerived.New("DEFAULT function cannot be used with default value expressions"))
	}
	if column.AutoIncrement {
		return expr.Const(types.NewInt(0))
	}
	return b.defaultValue(column)
}

func (b *binder) now(column *catalog.Column) *expr.Expr {
	return b.call("now", expr.Const(types.NewInt(int64(column.Type.Scale))))
}

// assign adds to u the assignment of value to column c.
func (b *binder) assign(u *logical.Update, c int, value syntax.Expr, in *clause) {
	if b.err != nil {
		return
	}
	set := logical.Definition{ID: u.Target.IDs[c]}
	if _, isDefault := value.(*syntax.Default); isDefault {
		set.Expr = b.defaultValue(&u.Target.Table.Columns[c])
	} else {
		set.Expr = expr.Copied(b.untyped(value, in), u.Target.Table.Columns[c].Type)
	}
	u.Set = append(u.Set, set)
}

func assigned(u *logical.Update) (columns expr.ColumnSet) {
	for _, set := range u.Set {
		columns = columns.With(set.ID)
	}
	return columns
}

// touch makes u renew the ON UPDATE columns that it does not assign.
func (b *binder) touch(u *logical.Update) {
	for c, id := range u.Target.IDs {
		if column := &u.Target.Table.Columns[c]; column.OnUpdateNow && !assigned(u).Has(id) {
			u.Touch = append(u.Touch, logical.Definition{ID: id, Expr: b.now(column)})
		}
	}
}

// owner returns the stored table of from that a column belongs to and its position there, or else nil.
func (b *binder) owner(name *syntax.ColumnName, from relation) (*logical.Scan, int) {
	ref := b.reference(name, &clause{name: "field list", scope: from.scope})
	for _, scan := range from.scans {
		if b.err == nil && ref.Op == expr.OpColumn && scan.Position(ref.Column) >= 0 {
			return scan, scan.Position(ref.Column)
		}
	}
	b.fail(errNotStored)
	return nil, 0
}

func (b *binder) update(s *syntax.Update) {
	defer b.with(s.With)()
	from := b.filtered(&s.Selection)
	from.node = b.arrange(from, &s.Selection)
	in := &clause{name: "field list", scope: from.scope, input: &from.node, special: func(e syntax.Expr) *expr.Expr {
		name := argumentOf("default", e)
		if name == nil {
			return nil
		}
		if scan, c := b.owner(name, from); scan != nil {
			return b.defaultOf(&scan.Table.Columns[c])
		}
		return null
	}}
	var updates []*logical.Update
	for _, set := range s.Set {
		scan, c := b.owner(set.Column, from)
		if scan == nil {
			return
		}
		at := slices.IndexFunc(updates, func(u *logical.Update) bool { return u.Target == scan })
		if at < 0 {
			at, updates = len(updates), append(updates, &logical.Update{Destination: b.destination(scan, s.Ignore), Target: scan})
		}
		before, earlier := from.node, assigned(updates[at])
		if b.assign(updates[at], c, set.Value, in); b.err == nil && usesAbove(from.node, before).Overlaps(earlier) {
			// Subqueries run before any assignment, and would see the old value.
			b.fail(sqlerr.Unsupported("a subquery in SET that reads a column assigned before it"))
		}
	}
	var writes []logical.Write
	var targets []*logical.Scan
	var used expr.ColumnSet
	for _, u := range updates {
		b.touch(u)
		writes, targets = append(writes, u), append(targets, u.Target)
		used = used.Union(u.Target.Columns()).Union(expr.ColumnsOf(definitionExprs(u.Set)...))
	}
	b.change(s.From, from, writes, targets, used)
}

// usesAbove returns the columns that node reads, apart from its subtree base.
func usesAbove(node, base logical.Node) (used expr.ColumnSet) {
	if node == base {
		return used
	}
	used = logical.Uses(node)
	for _, input := range logical.Inputs(node) {
		used = used.Union(usesAbove(input, base))
	}
	return used
}

func (b *binder) destination(target *logical.Scan, ignore bool) logical.Destination {
	return logical.Destination{Rules: b.allRules(target.Table), Ignore: ignore}
}

func (b *binder) delete(s *syntax.Delete) {
	defer b.with(s.With)()
	from := b.filtered(&s.Selection)
	from.node = b.arrange(from, &s.Selection)
	if b.err != nil {
		return
	}
	targets := from.scans
	if len(s.Tables) > 0 {
		targets = b.namedTargets(s.Tables, from)
	} else if len(targets) == 0 {
		b.fail(errNotStored)
	}
	var writes []logical.Write
	var indexed expr.ColumnSet
	for _, scan := range targets {
		writes = append(writes, &logical.Delete{Destination: b.destination(scan, s.Ignore), Target: scan})
		for _, index := range scan.Table.Indexes {
			for _, part := range index.Parts {
				indexed = indexed.With(scan.IDs[part.Column])
			}
		}
	}
	b.change(s.From, from, writes, targets, indexed)
}

func (b *binder) namedTargets(names []syntax.TableName, from relation) (targets []*logical.Scan) {
	for _, name := range names {
		switch at := from.scanNamed(name); {
		case at < 0 && slices.ContainsFunc(from.scope, func(c scopeColumn) bool { return c.belongsTo(name) }):
			b.fail(errNotStored)
		case at < 0:
			b.fail(sqlerr.UnknownTarget.New("Unknown table '%s' in MULTI DELETE", name.Name))
		case slices.Contains(targets, from.scans[at]):
			b.fail(sqlerr.DuplicateAlias.New("Not unique table/alias: '%s'", name.Name))
		default:
			targets = append(targets, from.scans[at])
		}
	}
	return targets
}

// change completes an UPDATE or a DELETE. Tables that it only reads are not locked.
func (b *binder) change(source syntax.Source, from relation, writes []logical.Write, targets []*logical.Scan, used expr.ColumnSet) {
	if b.err != nil {
		return
	}
	for _, scan := range targets {
		scan.Lock = true
	}
	b.statement.Write = writes[0]
	if _, joined := source.(*syntax.Join); joined {
		b.statement.Write = &logical.Joined{Writes: writes}
	}
	b.setRoot(from.node, used)
}
