package sql

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/sql/internal/info"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Client is who a session serves, as USER() and SHOW PROCESSLIST tell. It confers and withholds no privileges.
type Client struct {
	User string
	Host string // with or without a port
	// FoundRows makes an UPDATE count the rows that it matches, changed or not.
	FoundRows bool
	// Disconnect, if set, is called by KILL from another goroutine. It must make the
	// session's owner close the session, and must not wait for that.
	Disconnect func()
}

// process is what other sessions see of a session.
type process struct {
	killed atomic.Bool

	mu       sync.Mutex // a leaf; only the session's own goroutine writes under it
	client   Client
	database string
	text     string // of the running statement
	since    time.Time
	cancel   context.CancelFunc // nil between statements; KILL calls it under mu, lest it hit the next
}

// registry lists the open sessions.
type registry struct {
	mu     sync.Mutex // a leaf
	open   map[uint64]*Session
	closed Stats // the counters of the others

	names sync.Map // of GET_LOCK, to the id of the session that holds each
}

func (r *registry) add(s *Session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.open == nil {
		r.open = map[uint64]*Session{}
	}
	r.open[s.ID()] = s
}

func (r *registry) remove(s *Session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.open[s.ID()] != nil {
		s.counters.addTo(&r.closed)
	}
	delete(r.open, s.ID())
}

func (r *registry) find(id uint64) *Session {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.open[id]
}

func (r *registry) list() []*Session {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.SortedFunc(maps.Values(r.open), func(a, b *Session) int { return cmp.Compare(a.ID(), b.ID()) })
}

// SetClient says whom the session serves. At first that is root@localhost.
func (s *Session) SetClient(c Client) {
	host := c.Host
	if bare, _, err := net.SplitHostPort(host); err == nil {
		host = bare
	}
	s.facts.User, s.facts.FoundRows = c.User+"@"+host, c.FoundRows
	s.process.mu.Lock()
	defer s.process.mu.Unlock()
	s.process.client = c
}

func (db *DB) processes() (list []info.Process) {
	now := db.config.Clock.Now()
	for _, s := range db.registry.list() {
		p := &s.process
		p.mu.Lock()
		list = append(list, info.Process{
			ID: s.ID(), User: p.client.User, Host: p.client.Host, Database: p.database,
			Statement: p.text, Killed: p.killed.Load(), Time: now.Sub(p.since),
		})
		p.mu.Unlock()
	}
	return list
}

func (st *Stmt) kill(ctx context.Context, stmt *syntax.Kill) error {
	values, err := st.evaluate(ctx, stmt.ID)
	if err != nil {
		return err
	}
	id := Value{values[0]}
	victim := st.session.db.registry.find(id.Uint())
	if victim == nil {
		return sqlerr.UnknownThread.New("Unknown thread id: %.64s", id)
	}
	p := &victim.process
	first := !stmt.Query && !p.killed.Swap(true)
	p.mu.Lock()
	if p.cancel != nil {
		p.cancel()
	}
	disconnect := p.client.Disconnect
	p.mu.Unlock()
	if first && disconnect != nil {
		disconnect()
	}
	if victim == st.session {
		return context.Canceled
	}
	return nil
}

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
