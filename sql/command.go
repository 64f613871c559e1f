package sql

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/exec"
	"github.com/tacetdb/tacet/sql/internal/info"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// command runs a statement that has neither a plan nor rows.
func (st *Stmt) command(ctx context.Context) (*Result, error) {
	s := st.session
	var rows int64
	var err error
	switch stmt := st.prepared.syntax.(type) {
	case *syntax.Begin:
		err = s.startTransaction(stmt)
	case *syntax.Commit:
		err = s.commitAndForget()
	case *syntax.Rollback:
		if stmt.Savepoint != "" {
			err = s.leaveSavepoint(stmt.Savepoint, false)
		} else {
			s.next, err = nil, s.rollback()
		}
	case *syntax.Savepoint:
		if stmt.Release {
			err = s.leaveSavepoint(stmt.Name, true)
		} else {
			err = s.setSavepoint(stmt.Name)
		}
	case *syntax.Set:
		err = st.set(ctx, stmt)
	case *syntax.Use:
		if err = s.db.catalog.Current().CheckDatabase(stmt.Database); err == nil {
			s.facts.Database = strings.Clone(stmt.Database) // or keys of the plan cache would keep the statement alive
		}
	case *syntax.LockTables:
		err = st.lockTables(ctx, stmt.Locks)
	case *syntax.UnlockTables:
		err = s.unlockTables()
	case *syntax.Kill:
		err = st.kill(ctx, stmt)
	case *syntax.Do:
		_, err = st.evaluate(ctx, stmt.Exprs...)
	case syntax.Definition:
		rows, err = st.define(ctx, stmt)
	case *syntax.Comment:
	default:
		err = sqlerr.Unsupported("%T", stmt)
	}
	if err := s.conclude(rows, err); err != nil {
		return nil, err
	}
	return &Result{effect: exec.Effect{Rows: rows}}, nil
}

func (s *Session) information(schema *catalog.Schema) *info.Source {
	return &info.Source{
		Catalog: s.db.catalog, Schema: schema, Store: s.db.store, Session: &s.facts,
		Variables: s.listVariables, Status: s.db.listStatus, Processes: s.db.processes,
	}
}

func (db *DB) listStatus() (list [][2]string) {
	status := db.status()
	for _, name := range slices.Sorted(maps.Keys(status)) {
		list = append(list, [2]string{name, status[name]})
	}
	return list
}

// showQuery returns the query that answers a SHOW.
func (st *Stmt) showQuery(stmt *syntax.Show) (*Stmt, error) {
	source := st.session.information(st.session.db.catalog.Current())
	query, err := source.Query(*stmt, st.prepared.database)
	if err != nil {
		return nil, err
	}
	derived := st.derive(query)
	derived.source = source
	return derived, nil
}

func (st *Stmt) show(ctx context.Context, stmt *syntax.Show) (*Result, error) {
	derived, err := st.showQuery(stmt)
	if err != nil {
		return nil, err
	}
	return derived.execute(ctx)
}

var explainHeadings, analyzeHeadings = []string{"EXPLAIN"}, []string{"Table", "Op", "Msg_type", "Msg_text"}

// analyze commits, as MySQL does, and renews the statistics of tables, which it locks as a query of them would.
func (st *Stmt) analyze(ctx context.Context, stmt *syntax.Analyze) (*Result, error) {
	if err := st.session.commitAndForget(); err != nil {
		return nil, err
	}
	var cells []string
	for _, name := range stmt.Tables {
		name = name.In(st.prepared.database)
		err := st.derive(selectAll(name)).withPlan(ctx, func(v *variant) error {
			return eachTable(v.plan.Tables, st.session.db.catalog.Analyze)
		})
		if err := errors.Join(err, st.session.commit()); err != nil { // without autocommit, it would keep the lock
			return nil, err
		}
		cells = append(cells, name.String(), "analyze", "status", "OK")
	}
	return textResult(analyzeHeadings, cells), nil
}

func eachTable(tables []*catalog.Table, f func(*catalog.Table) error) error {
	for _, t := range tables {
		if err := f(t); err != nil {
			return err
		}
	}
	return nil
}

func (st *Stmt) explain(ctx context.Context, stmt *syntax.Explain) (*Result, error) {
	derived := st.derive(stmt.Statement)
	var lines []string
	var err error
	if stmt.Analyze {
		lines, err = derived.profile(ctx)
	} else {
		err = derived.withPlan(ctx, func(v *variant) error {
			lines = v.plan.Explain(nil)
			return nil
		})
	}
	if err != nil {
		return nil, err
	}
	return textResult(explainHeadings, lines), nil
}

// withPlan passes the statement's plan to f, instead of running it.
func (st *Stmt) withPlan(ctx context.Context, f func(*variant) error) error {
	s := st.session
	start := s.beginStatement()
	err := func() (err error) {
		defer contain(&err)
		v, err := st.lockAndPlan(ctx, false)
		if err != nil {
			return err
		}
		return f(v)
	}()
	return s.conclude(-1, s.endStatement(start, err))
}

// profile runs the statement, and returns its plan with what each operator did. A write is undone.
func (st *Stmt) profile(ctx context.Context) (lines []string, err error) {
	s := st.session
	r := &Result{session: s, start: s.beginStatement()}
	err = st.start(ctx, r, exec.NewProfiled)
	for more := err == nil && r.variant.plan.Write == nil; more; {
		b, failure := r.nextBatch()
		more, err = b != nil && failure == nil, failure
	}
	x := r.executor
	if failure := r.release(false); err == nil {
		err = failure
	}
	if err == nil {
		lines, r.effect, err = r.variant.plan.Explain(x.Profile), exec.Effect{}, s.tx.RollbackTo(r.start)
	}
	r.finish(err)
	return lines, r.err
}
