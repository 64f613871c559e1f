package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/table"
)

// Rules binds the constraints on a new row of t, and lists the other tables that they read.
// t need not be the version in schema.
func Rules(schema *catalog.Schema, t *catalog.Table) (*table.Rules, []*catalog.Table, error) {
	b := &binder{schema: schema}
	rules := b.ownRules(t)
	return rules, slices.DeleteFunc(b.statement.Tables, func(u *catalog.Table) bool { return u == t }), b.err
}

func (b *binder) involve(t *catalog.Table) {
	if !slices.Contains(b.statement.Tables, t) {
		b.statement.Tables = append(b.statement.Tables, t)
	}
}

// ownRules binds the constraints that t declares.
func (b *binder) ownRules(t *catalog.Table) *table.Rules {
	rules := &table.Rules{Table: t}
	for _, check := range t.Checks {
		test, err := RowExpr(t, check.Syntax)
		if err != nil {
			test = b.fail(err)
		}
		rules.Conditions = append(rules.Conditions, table.Condition{Name: check.Name, Test: expr.Condition(test)})
	}
	for i := range t.ForeignKeys {
		key, parent := &t.ForeignKeys[i], t
		if key.ParentDatabase != t.Database || key.ParentTable != t.Name {
			parent, _ = b.schema.Table(key.ParentDatabase, key.ParentTable) // it may be missing
		}
		rules.Parents = append(rules.Parents, b.link(rules, key, parent))
	}
	return rules
}

func (b *binder) link(child *table.Rules, key *catalog.ForeignKey, parent *catalog.Table) *table.Link {
	link := &table.Link{ForeignKey: key, Child: child}
	if at := slices.IndexFunc(child.Indexes, func(x *catalog.Index) bool { return x.Starts(key.Columns) }); at >= 0 {
		link.ChildIndex = child.Indexes[at]
	} else {
		b.fail(sqlerr.Internal.New("The foreign key '%s' has no index", key.Name))
	}
	if parent != nil {
		b.involve(parent)
		link.ParentIndex = parent.UniqueOn(key.ParentColumns)
	}
	return link
}

// allRules binds the constraints that a change to a row of t can break, and
// those of every table that the change can cascade to.
func (b *binder) allRules(t *catalog.Table) *table.Rules {
	bound := map[*catalog.Table]*table.Rules{t: b.ownRules(t)}
	changing := []*catalog.Table{t}
	for i := 0; i < len(changing); i++ {
		parent := changing[i]
		for _, r := range b.schema.Referencing(parent) {
			if bound[r.Child] == nil {
				b.involve(r.Child)
				bound[r.Child] = &table.Rules{Table: r.Child}
			}
			child := bound[r.Child]
			if changesChild(r.Key) && !slices.Contains(changing, r.Child) {
				*child, changing = *b.ownRules(r.Child), append(changing, r.Child)
			}
			if link := b.link(child, r.Key, parent); link.ParentIndex != nil {
				bound[parent].Children = append(bound[parent].Children, link)
			}
		}
	}
	return bound[t]
}

func changesChild(key *catalog.ForeignKey) bool {
	return slices.ContainsFunc([]catalog.Action{key.OnDelete, key.OnUpdate}, func(a catalog.Action) bool {
		return a == catalog.Cascade || a == catalog.SetNull
	})
}
