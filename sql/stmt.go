package sql

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/exec"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/storage"
)

// Stmt is a statement prepared in a session. It needs no Close.
type Stmt struct {
	session  *Session
	prepared *prepared
}

// NumParams returns the number of ? markers.
func (st *Stmt) NumParams() int { return st.prepared.params }

// Run runs the statement. ctx governs it until the Result is closed, which
// must happen before the session's next Run.
func (st *Stmt) Run(ctx context.Context, args []Value) (*Result, error) {
	if err := st.admit(ctx, args); err != nil {
		return nil, public(err)
	}
	switch stmt := st.prepared.syntax.(type) {
	case syntax.Query, syntax.Write:
		return st.execute(ctx)
	case *syntax.Explain:
		return st.explain(ctx, stmt.Statement)
	}
	result, err := st.command(ctx)
	return result, public(err)
}

// admit checks that the statement may run, and takes its arguments.
func (st *Stmt) admit(ctx context.Context, args []Value) error {
	s := st.session
	switch {
	case s.closed:
		return errSessionClosed
	case s.db.closed.Load():
		return storage.ErrClosed
	case s.open != nil:
		return sqlerr.OutOfSync.New("Commands out of sync: close the previous result first")
	case len(args) != st.prepared.params:
		return sqlerr.WrongArguments.New("Incorrect arguments to EXECUTE: the statement takes %d, not %d", st.prepared.params, len(args))
	}
	s.args = s.args[:0]
	for _, arg := range args {
		if err := arg.check(); err != nil {
			return err
		}
		s.args = append(s.args, arg.v)
	}
	if _, ok := st.prepared.syntax.(*syntax.Rollback); ok { // which is how a cancelled transaction cleans up
		return nil
	}
	return ctx.Err()
}

func (st *Stmt) execute(ctx context.Context) (*Result, error) {
	s := st.session
	r := &Result{session: s, start: s.beginStatement()}
	s.open = r
	err := st.start(ctx, r)
	if err != nil || r.variant.plan.Write != nil {
		r.finish(err)
	} else {
		r.fill() // so that most failures are Run's
	}
	if r.err != nil {
		return nil, r.err
	}
	return r, nil
}

var errReadOnly = sqlerr.ReadOnly.New("Cannot execute statement in a READ ONLY transaction")

// start gives r a running executor, and runs a write to its end.
func (st *Stmt) start(ctx context.Context, r *Result) (err error) {
	defer contain(&err)
	s := st.session
	for primaryOnly := false; ; primaryOnly = true {
		if r.variant, err = st.lockAndPlan(ctx, st.prepared.syntax, primaryOnly); err != nil {
			return err
		}
		if r.executor, _ = r.variant.executors.Get().(*exec.Executor); r.executor == nil {
			r.executor = exec.New(r.variant.plan, &s.db.config)
		}
		writes := r.variant.plan.Write != nil
		if s.readOnly && (writes || r.executor.Locks()) {
			return errReadOnly
		}
		r.columns = r.variant.columns
		r.variant.signature.Convert(s.args)
		if err = r.executor.Start(ctx, s.tx, s.args); err == nil && writes {
			if r.effect, err = r.executor.Write(); err == nil {
				err = s.reserveIDs(r.variant.plan.Tables)
			}
		}
		if !errors.Is(err, exec.ErrIndexUnusable) {
			return err
		}
		if err := r.release(true); err != nil {
			return err
		}
	}
}

// lockAndPlan returns a plan that holds until the transaction ends. It follows
// the protocol of package catalog, and starts over if the schema changes meanwhile.
func (st *Stmt) lockAndPlan(ctx context.Context, stmt syntax.Statement, primaryOnly bool) (v *variant, err error) {
	s, p := st.session, st.prepared
	for {
		schema := s.db.catalog.Current()
		var bound *logical.Statement
		if v = p.find(schema, s.args, primaryOnly); v != nil {
			bound = v.plan.Statement
		} else {
			v = &variant{schema: schema, primaryOnly: primaryOnly}
			if bound, v.signature, err = bind.Bind(schema, p.database, stmt, s.args); err != nil {
				return nil, err
			}
		}
		err = s.lockTables(ctx, bound.Tables)
		if s.db.catalog.Current() != schema && (err == nil || errors.Is(err, storage.ErrNoTree)) {
			continue
		}
		if err != nil || v.plan != nil {
			return v, err
		}
		if v.plan, err = plan.New(bound, plan.Options{Catalog: s.db.catalog, WorkMem: s.db.config.WorkMem, PrimaryOnly: primaryOnly}); err != nil {
			return nil, err
		}
		v.columns = describe(bound)
		s.db.cache.addVariant(p, v)
		return v, nil
	}
}

func (s *Session) lockTables(ctx context.Context, tables []*catalog.Table) error {
	for _, t := range tables {
		if err := s.tx.LockTree(ctx, t.Primary().Tree, storage.Shared); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) reserveIDs(tables []*catalog.Table) error {
	for _, t := range tables {
		if err := s.db.catalog.Reserve(t); err != nil {
			return err
		}
	}
	return nil
}

func (st *Stmt) explain(ctx context.Context, stmt syntax.Statement) (*Result, error) {
	start := st.session.beginStatement()
	lines, err := func() (_ []string, err error) {
		defer contain(&err)
		v, err := st.lockAndPlan(ctx, stmt, false)
		if err != nil {
			return nil, err
		}
		return v.plan.Explain(), nil
	}()
	if err := st.session.endStatement(start, err); err != nil {
		return nil, err
	}
	return textResult("EXPLAIN", lines), nil
}
