package sql

import (
	"cmp"
	"context"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/ddl"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// command runs a statement that has no plan.
func (st *Stmt) command(ctx context.Context) (*Result, error) {
	s := st.session
	var err error
	switch stmt := st.prepared.syntax.(type) {
	case *syntax.Begin:
		err = s.startTransaction(stmt)
	case *syntax.Commit:
		err = s.commit()
	case *syntax.Rollback:
		err = s.rollback()
	case *syntax.Set:
		err = s.set(stmt)
	case *syntax.Use:
		if err = s.db.catalog.Current().CheckDatabase(stmt.Database); err == nil {
			s.database = stmt.Database
		}
	case *syntax.ShowDatabases:
		var names []string
		for _, d := range s.db.catalog.Current().Databases() {
			names = append(names, d.Name)
		}
		return textResult("Database", names), nil
	case *syntax.ShowTables:
		schema, database := s.db.catalog.Current(), cmp.Or(stmt.Database, st.prepared.database)
		d, err := schema.Database(database)
		if err != nil {
			return nil, err
		}
		var names []string
		for _, t := range d.Tables() {
			names = append(names, t.Name)
		}
		return textResult("Tables_in_"+database, names), nil
	case syntax.Definition:
		err = s.define(ctx, stmt, st.prepared.database)
	case *syntax.Comment:
	default:
		err = sqlerr.Unsupported("%T", stmt)
	}
	if err != nil {
		return nil, err
	}
	return &Result{}, nil
}

// startTransaction commits the open transaction first, as MySQL does.
func (s *Session) startTransaction(stmt *syntax.Begin) error {
	if err := s.commit(); err != nil {
		return err
	}
	s.begin(true)
	if s.readOnly = stmt.ReadOnly; stmt.Snapshot {
		s.tx.Snapshot().Close()
	}
	return nil
}

// define commits the open transaction, as MySQL does, and changes the schema in one of its own.
func (s *Session) define(ctx context.Context, stmt syntax.Definition, database string) error {
	if s.readOnly {
		return errReadOnly
	}
	if err := s.commit(); err != nil {
		return err
	}
	err := s.db.catalog.Alter(ctx, s.lockTimeout, func(change *catalog.Change) (err error) {
		defer contain(&err)
		return ddl.Runner{Change: change, Context: ctx, Database: database, Spill: s.db.config.Spill, WorkMem: s.db.config.WorkMem}.Run(stmt)
	})
	if drop, ok := stmt.(*syntax.DropDatabase); ok && err == nil && drop.Name == s.database {
		s.database = ""
	}
	return err
}
