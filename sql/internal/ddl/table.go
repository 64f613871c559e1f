package ddl

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (r Runner) createTable(s *syntax.CreateTable) (rows int64, err error) {
	name := s.Table.In(r.Database)
	if err := r.checkFree(name); err != nil {
		return 0, r.unless(s.IfNotExists && r.exists(name), err)
	}
	database, _ := r.Schema.Database(name.Database) // checkFree has found it
	d := r.newDraft(&catalog.Table{Database: name.Database, Name: name.Name, Collation: database.Collation})
	if s.Like != nil {
		model, err := r.baseTable(*s.Like)
		if err != nil {
			return 0, err
		}
		d = r.newDraft(model)
		d.Database, d.Name, d.keys, d.Checks = name.Database, name.Name, nil, nil
		for _, check := range model.Checks { // under names of their own
			d.Checks = append(d.Checks, catalog.Check{Name: d.nextCheckName(), Text: check.Text, Syntax: check.Syntax})
		}
	}
	d.old = nil
	if s.Query != nil {
		return r.createTableAs(d, s)
	}
	if err := d.apply(s.Clauses); err != nil {
		return 0, err
	}
	return 0, r.realize(d, nil)
}

func (r Runner) createTableAs(d *draft, s *syntax.CreateTable) (rows int64, err error) {
	query, err := r.Queries.Bind(s.Query, false)
	if err != nil {
		return 0, err
	}
	if err := d.apply(withQueryColumns(s.Clauses, query)); err != nil {
		return 0, err
	}
	err = r.realize(d, func(t *catalog.Table) error {
		given := len(t.Visible()) - len(query.Outputs)
		row, err := r.newDefaults(t, given)
		if err != nil {
			return err
		}
		id, storesZero := t.AutoIncrement(), r.Env.Session.StoresZeroID()
		return r.load(t, func(add func([]types.Value) error) error {
			return r.Queries.Run(query, func(selected []types.Value) error {
				values, err := row()
				if err != nil {
					return err
				}
				rows++
				copy(values[given:], selected)
				if id >= 0 && !storesZero && values[id].Kind().IsNumber() && values[id].Sign() == 0 {
					values[id] = types.Value{}
				}
				return add(values)
			})
		})
	})
	return rows, err
}

// withQueryColumns adds a column for each of a query's, after those that are only
// declared. One that is also declared keeps its declaration.
func withQueryColumns(declared []syntax.Clause, query *logical.Statement) []syntax.Clause {
	declared = slices.Clone(declared)
	var selected []syntax.Clause
	for _, output := range query.Outputs {
		at := slices.IndexFunc(declared, func(c syntax.Clause) bool {
			def, ok := c.(*syntax.ColumnDef)
			return ok && strings.EqualFold(def.Name, output.Name)
		})
		if at >= 0 {
			selected = append(selected, declared[at])
			declared = slices.Delete(declared, at, at+1)
		} else {
			t := query.Columns[output.ID].Type.Storable()
			from := output.Origin
			boolean := from != nil && from.Stored != nil && from.Stored.Columns[from.Position].Boolean // by which drivers know one
			selected = append(selected, &syntax.ColumnDef{Name: output.Name, Type: t, Boolean: boolean, Collated: true, NotNull: !output.Nullable})
		}
	}
	return append(declared, selected...)
}

// lockedDraft returns a draft of a table that nobody else uses any more.
func (r Runner) lockedDraft(name syntax.TableName) (*draft, error) {
	t, err := r.baseTable(name)
	if err != nil {
		return nil, err
	}
	return r.newDraft(t), r.Lock(t)
}

func (r Runner) alterTable(name syntax.TableName, clauses ...syntax.Clause) error {
	d, err := r.lockedDraft(name)
	if err != nil {
		return err
	}
	if err := d.apply(clauses); err != nil {
		return err
	}
	return r.realize(d, nil)
}

func (r Runner) rename(from, to syntax.TableName) error {
	v := r.View(from.Database, from.Name)
	if v == nil && from != to {
		return r.alterTable(from, &syntax.SetName{Name: to})
	}
	if err := r.checkFree(to); err != nil {
		return err
	}
	if v == nil {
		_, err := r.baseTable(from)
		return err
	}
	if err := r.Forget(from.Database, from.Name); err != nil {
		return err
	}
	renamed := *v
	renamed.Database, renamed.Name = to.Database, to.Name
	return r.PutView(&renamed)
}

// truncate drops a table and creates it anew.
func (r Runner) truncate(name syntax.TableName) error {
	d, err := r.lockedDraft(name)
	if err != nil {
		return err
	}
	if err := r.DropTable(d.old); err != nil {
		return err
	}
	if references := r.Referencing(d.old); len(references) > 0 && !r.Env.Session.NoForeignKeyChecks {
		return sqlerr.TruncateParent.New("Cannot truncate a table referenced in a foreign key constraint (%s.%s, CONSTRAINT %s)",
			references[0].Child.Database, references[0].Child.Name, references[0].Key.Name)
	}
	d.old = nil
	return r.realize(d, nil)
}
