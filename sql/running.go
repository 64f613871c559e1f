package sql

import (
	"cmp"
	"context"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// running is the statement that a session has entered.
type running struct {
	ctx       context.Context // nil between statements
	stopTimer context.CancelFunc
	// starting is set until Run returns. The parts of a statement conclude too, and must not end it.
	starting bool
	failure  error // a *sqlerr.Error
}

// killable is a caller's context that KILL can cancel too. Making one is dear beside
// a short statement, so it serves the next as well if the same things would end that.
type killable struct {
	ctx    context.Context
	cancel context.CancelFunc
	parent <-chan struct{}
}

func (k *killable) follow(parent context.Context) {
	if done := parent.Done(); k.ctx == nil || k.parent != done || k.ctx.Err() != nil {
		k.drop()
		k.ctx, k.cancel = context.WithCancel(parent)
		k.parent = done
	}
}

func (k *killable) drop() {
	if k.ctx != nil {
		k.cancel()
	}
	*k = killable{}
}

var errTimeout = sqlerr.QueryTimeout.Wrap(context.DeadlineExceeded, "Query execution was interrupted, maximum statement execution time exceeded")

// enter starts a statement, and returns the context that governs it. Run must call leave, even if it fails.
func (s *Session) enter(ctx context.Context, st *Stmt) (context.Context, error) {
	stmt := st.prepared.syntax
	if show, ok := stmt.(*syntax.Show); !ok || show.Subject != syntax.ShowWarnings && show.Subject != syntax.ShowWarningCount {
		s.facts.Diagnostics.Clear()
	}
	s.counters.enter(stmt)
	s.killable.follow(ctx)
	ctx, s.running = s.killable.ctx, running{starting: true}
	if _, isQuery := stmt.(syntax.Query); isQuery && s.maxExecutionTime > 0 {
		ctx, s.running.stopTimer = context.WithTimeoutCause(ctx, s.maxExecutionTime, errTimeout)
	}
	s.running.ctx = ctx
	p, now := &s.process, s.db.config.Clock.Now()
	p.mu.Lock()
	p.text, p.since, p.cancel = cmp.Or(st.written, st.prepared.text), now, s.killable.cancel
	p.mu.Unlock()
	if p.killed.Load() { // tested after cancel is published, so that KILL misses no statement
		return ctx, errors.Join(errKilled, s.release())
	}
	return ctx, s.checkCharsets(stmt, p.text)
}

var errKilled = sqlerr.Interrupted.Wrap(context.Canceled, "Query execution was interrupted: the session was killed")

// leave ends the statement, unless it has rows to stream: then conclude will.
func (s *Session) leave() {
	if s.running.starting = false; s.open == nil {
		s.retire()
	}
}

// conclude records how a statement ended, for the next to ask, and returns its error as a *Error.
func (s *Session) conclude(rowCount int64, err error) error {
	if s.open != nil { // a Prepare has failed beside a result, which streams on
		return public(err)
	}
	r := &s.running
	if r.ctx == nil { // it failed before it could run
		s.facts.Diagnostics.Clear()
	}
	if s.facts.RowCount, r.failure = rowCount, nil; err != nil {
		if r.ctx != nil && errors.Is(err, context.DeadlineExceeded) && errors.Is(context.Cause(r.ctx), errTimeout) {
			err = errTimeout
		}
		r.failure, s.facts.RowCount = numbered(err), -1
	}
	if !r.starting {
		s.retire()
	}
	return public(err)
}

func (s *Session) retire() {
	r, p, c := s.running, &s.process, &s.counters
	if s.running = (running{}); r.failure != nil {
		c.errors.Add(1)
		s.facts.Diagnostics.Fail(r.failure)
	}
	if r.ctx == nil {
		return
	}
	if r.stopTimer != nil {
		r.stopTimer()
	}
	now := s.db.config.Clock.Now()
	c.leave(now.Sub(p.since), s.facts.RowCount)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.text, p.since, p.cancel, p.database = "", now, nil, s.facts.Database
}
