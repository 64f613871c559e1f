package sql

import (
	"cmp"
	"context"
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
	User string // the name that it logged in with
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
