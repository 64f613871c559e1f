package sql

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/ddl"
	"github.com/tacetdb/tacet/sql/internal/exec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// define commits the open transaction, as MySQL does, and changes the schema in one of its own.
func (st *Stmt) define(ctx context.Context, stmt syntax.Definition) (rows int64, err error) {
	s := st.session
	if _, readOnly := s.characteristics(); readOnly || s.readOnly {
		return 0, errReadOnly
	}
	if err := s.commitAndForget(); err != nil {
		return 0, err
	}
	locked := s.locked.holder != nil
	if locked {
		err := s.locked.checkDefinition(s.db.catalog.Current(), st.prepared.database, stmt)
		// A dump's DISABLE KEYS must not queue behind a definition that waits for these very locks.
		if alter, ok := stmt.(*syntax.AlterTable); err == nil && ok && len(alter.Clauses) == 0 {
			name := alter.Table.In(st.prepared.database)
			_, err = s.db.catalog.Current().Table(name.Database, name.Name)
			return 0, err
		} else if err != nil {
			return 0, err
		}
	}
	now := types.NewDateTime(s.db.config.Clock.Now())
	err = s.db.catalog.Alter(ctx, &s.party, s.tableLockTimeout, func(change *catalog.Change) (err error) {
		defer contain(&err)
		rows, err = ddl.Runner{
			Change: change, Context: ctx, Database: st.prepared.database, Spill: s.db.config.Spill, WorkMem: s.db.config.WorkMem,
			Env:     &expr.Env{Now: func() types.Value { return now }, Session: &s.facts, Strict: true},
			Queries: changeQueries{st, ctx, change},
		}.Run(stmt)
		if err == nil && locked {
			err = s.locked.follow(ctx, s.db.catalog.Current(), change.Schema)
		}
		return err
	})
	if drop, ok := stmt.(*syntax.DropDatabase); ok && err == nil && drop.Name == s.facts.Database {
		s.facts.Database = ""
	}
	return rows, err
}

// changeQueries runs queries in the transaction of a change, during which no other can alter the schema.
type changeQueries struct {
	st     *Stmt
	ctx    context.Context
	change *catalog.Change
}

func (c changeQueries) Bind(q syntax.Query, stored bool) (*logical.Statement, error) {
	s := c.st.session
	options := bind.Options{AnyGroupBy: s.anyGroupBy, Collation: s.facts.Collation, Variable: s.variable, ForView: stored}
	if stored {
		options.Variable = func(string, bool) (types.Value, error) {
			return types.Value{}, sqlerr.ViewVariable.New("View's SELECT contains a variable or parameter")
		}
	}
	schema := c.change.With(s.information(s.db.catalog.Current()).Table)
	bound, signature, err := bind.Bind(schema, c.st.prepared.database, q, s.args, options)
	if err == nil {
		signature.Convert(s.args)
	}
	return bound, err
}

func (c changeQueries) Run(q *logical.Statement, f func(row []types.Value) error) (err error) {
	s := c.st.session
	if err := lockTables(c.ctx, c.change.Tx, q.Tables); err != nil {
		return err
	}
	p, err := s.db.plan(q, false)
	if err != nil {
		return err
	}
	x := exec.New(p, &s.db.config)
	x.Session = &s.facts
	defer func() { err = errors.Join(err, x.Finish()) }()
	if err := x.Start(c.ctx, c.change.Tx, s.args); err != nil {
		return err
	}
	row := make([]types.Value, len(q.Outputs))
	for {
		b, err := x.Next()
		if b == nil || err != nil {
			return err
		}
		for _, i := range b.Rows {
			for column := range row {
				row[column] = b.Columns[column].Value(i)
			}
			if err := f(row); err != nil {
				return err
			}
		}
	}
}
