package sql

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/exec"
	"github.com/tacetdb/tacet/sql/internal/info"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// Stmt is a statement prepared in a session. It needs no Close.
type Stmt struct {
	session  *Session
	prepared *prepared
	source   *info.Source // of the query that stands for a SHOW

	// Of a statement that Session.Run made:
	written string // its own text, where prepared may be only its shape
	width   int    // of the rows in a batch
	long    bool   // has too many literals to be worth a place in the cache
}

// derive returns a statement that does a part of st's work, with its arguments. Its plans are not cached.
func (st *Stmt) derive(stmt syntax.Statement) *Stmt {
	return &Stmt{session: st.session, prepared: &prepared{cacheKey: cacheKey{database: st.prepared.database}, syntax: stmt}}
}

// NumParams returns the number of ? markers.
func (st *Stmt) NumParams() int { return st.prepared.params }

// Run runs the statement with one argument for each ? marker. ctx governs it until the
// Result is closed, which must happen before the session's next Run. After an error
// there is no Result to close.
func (st *Stmt) Run(ctx context.Context, args []Value) (*Result, error) {
	if err := st.admit(args); err != nil {
		return nil, public(err)
	}
	return st.run(ctx)
}

// run runs the statement with the session's arguments.
func (st *Stmt) run(ctx context.Context) (r *Result, err error) {
	// ROLLBACK is how a cancelled transaction cleans up.
	if _, ok := st.prepared.syntax.(*syntax.Rollback); !ok && ctx.Err() != nil {
		return nil, public(ctx.Err())
	}
	ctx, err = st.session.enter(ctx, st)
	defer st.session.leave()
	if err != nil {
		return nil, st.session.conclude(-1, err)
	}
	for _, warning := range parse.IgnoredHints(st.prepared.text) {
		st.session.facts.Warn(warning)
	}
	switch stmt := st.prepared.syntax.(type) {
	case syntax.Query:
		r, err = st.query(ctx)
	case syntax.Write:
		r, err = st.execute(ctx)
	case *syntax.Explain:
		r, err = st.explain(ctx, stmt)
	case *syntax.Show:
		r, err = st.show(ctx, stmt)
	case *syntax.Analyze:
		r, err = st.analyze(ctx, stmt)
	default:
		r, err = st.command(ctx)
	}
	if err != nil {
		return nil, st.session.conclude(-1, err)
	}
	return r, nil
}

// alive checks that neither the session nor its database is closed.
func (s *Session) alive() error {
	switch {
	case s.closed:
		return errSessionClosed
	case s.db.closed.Load():
		return storage.ErrClosed
	}
	return nil
}

// ready checks that the session can take a statement.
func (s *Session) ready() error {
	if err := s.alive(); err != nil || s.open == nil {
		return err
	}
	return sqlerr.OutOfSync.New("Commands out of sync: close the previous result first")
}

// admit checks that the statement may run, and takes its arguments.
func (st *Stmt) admit(args []Value) error {
	s := st.session
	if err := s.ready(); err != nil {
		return err
	}
	if len(args) != st.prepared.params {
		return sqlerr.WrongArguments.New("Incorrect arguments to EXECUTE: the statement takes %d, not %d", st.prepared.params, len(args))
	}
	s.args = s.args[:0]
	for _, arg := range args {
		if err := arg.check(); err != nil {
			return err
		}
		s.args = append(s.args, arg.v)
	}
	return nil
}

// query applies sql_select_limit, for which it needs the statement as it was written.
func (st *Stmt) query(ctx context.Context) (*Result, error) {
	limited := st.limited()
	if limited != st && st.prepared.shaped {
		if err := st.takeAsWritten(); err != nil {
			return nil, err
		}
		limited = st.limited()
	}
	return limited.execute(ctx)
}

func (st *Stmt) execute(ctx context.Context) (*Result, error) {
	s := st.session
	r := &Result{session: s, start: s.beginStatement(), syntax: st.prepared.syntax}
	s.open = r
	err := st.start(ctx, r, exec.New)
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
func (st *Stmt) start(ctx context.Context, r *Result, newExecutor func(*plan.Plan, *exec.Config) *exec.Executor) (err error) {
	defer contain(&err)
	s := st.session
	for primaryOnly := false; ; primaryOnly = true {
		if r.variant, err = st.lockAndPlan(ctx, primaryOnly); err != nil {
			return err
		}
		if r.executor, _ = r.variant.executors.Get().(*exec.Executor); r.executor == nil {
			r.executor = newExecutor(r.variant.plan, &s.db.config)
		}
		writes := r.variant.plan.Write != nil
		if s.readOnly && (writes || r.executor.Locks()) {
			return errReadOnly
		}
		r.columns, r.executor.Session, r.executor.BatchWidth = r.variant.columns, &s.facts, st.width
		if err = r.executor.Start(ctx, s.tx, s.args); err == nil && writes {
			if r.effect, err = r.executor.Write(); err == nil {
				err = eachTable(r.variant.plan.Tables, s.db.catalog.Reserve)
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

// lockAndPlan returns a plan that holds until the transaction ends, and converts the arguments for it.
// A shape gives way to the statement's own text, unless its plan is as good.
func (st *Stmt) lockAndPlan(ctx context.Context, primaryOnly bool) (*variant, error) {
	s := st.session
	if st.prepared.shaped {
		if !primaryOnly { // which is a second try, with converted arguments
			v, err := st.choosePlan(ctx, false)
			if err == nil && v.plan.Light(s.args) || err != nil && !errors.Is(err, errUnbound) {
				return v, err
			}
		}
		if err := st.takeAsWritten(); err != nil {
			return nil, err
		}
	}
	return st.choosePlan(ctx, primaryOnly)
}

// errUnbound stands for a shape's failure to bind, which its text will tell better.
var errUnbound = errors.New("the shape cannot be bound")

// choosePlan follows the protocol of package catalog, and starts over if the schema changes meanwhile.
func (st *Stmt) choosePlan(ctx context.Context, primaryOnly bool) (v *variant, err error) {
	s, p := st.session, st.prepared
	for {
		in := s.circumstances(primaryOnly)
		var bound *logical.Statement
		if v = p.find(in, s.args); v != nil {
			bound = v.plan.Statement
		} else if v, bound, err = st.bind(in, s.args); err != nil && p.shaped {
			return nil, errUnbound
		} else if err != nil {
			return nil, err
		}
		if len(bound.Tables) > 0 {
			s.confirm()
		}
		err = s.useTables(ctx, bound)
		if s.db.catalog.Current() != in.schema && (err == nil || errors.Is(err, storage.ErrNoTree)) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if v.signature.Convert(s.args); v.plan != nil {
			s.counters.planHits.Add(1)
			return v, nil
		}
		s.counters.planMisses.Add(1)
		if v.plan, err = s.db.plan(bound, primaryOnly); err != nil {
			return nil, err
		}
		if v.columns = describe(bound); !v.once {
			s.db.cache.addVariant(p, v)
		}
		return v, nil
	}
}

// bind returns the bound statement, and a variant that lacks only its plan.
func (st *Stmt) bind(in circumstances, args []types.Value) (v *variant, bound *logical.Statement, err error) {
	s := st.session
	v = &variant{circumstances: in}
	schema := in.schema.With(func(name string) *catalog.Virtual {
		if v.once = true; st.source != nil {
			return st.source.Table(name)
		}
		return s.information(in.schema).Table(name)
	})
	options := bind.Options{Literals: st.prepared.shaped, AnyGroupBy: in.anyGroupBy, Collation: in.collation, Variable: func(name string, system bool) (types.Value, error) {
		v.once = true
		return s.variable(name, system)
	}}
	bound, v.signature, err = bind.Bind(schema, st.prepared.database, st.prepared.syntax, args, options)
	return v, bound, err
}

func (db *DB) plan(bound *logical.Statement, primaryOnly bool) (*plan.Plan, error) {
	return plan.New(bound, plan.Options{Catalog: db.catalog, WorkMem: db.config.WorkMem, PoolPages: db.poolPages, PrimaryOnly: primaryOnly})
}

func lockTables(ctx context.Context, tx *storage.Tx, tables []*catalog.Table) error {
	return eachTable(tables, func(t *catalog.Table) error { return tx.LockTree(ctx, t.Primary().Tree, storage.Shared) })
}
