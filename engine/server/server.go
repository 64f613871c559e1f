package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/internal/frontend"
	"github.com/tacetdb/tacet/engine/server/internal/wire"
)

// tick is how often connections are looked at. A client that leaves during a
// statement is missed within two ticks.
const tick = 50 * time.Millisecond

// Server serves one engine to MySQL clients. It is safe for concurrent use.
type Server struct {
	engine   *engine.Engine
	hooks    *frontend.Hooks[engine.Metric]
	options  Options
	log      *slog.Logger
	listener net.Listener
	scrapes  net.Listener // nil without metrics
	web      *http.Server

	counters
	readMetrics                   func() []engine.Metric // the engine points to it while this is its server
	maxConnections, maxStatements atomic.Int64
	draining                      atomic.Bool

	clients    sync.WaitGroup // the goroutine that accepts, and those of connections
	background sync.WaitGroup
	running    context.Context // of the background
	stop       context.CancelFunc

	mu    sync.Mutex
	conns map[*conn]struct{}
}

// Start listens, and serves e in the background until Shutdown, which must come before e's Close.
// An engine takes one Server at a time.
func Start(e *engine.Engine, o Options) (_ *Server, err error) {
	if o.Password == "" {
		return nil, errors.New("the server needs a password")
	}
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o = o.withDefaults()
	s := &Server{engine: e, options: o, log: cmp.Or(o.Logger, e.Options().Logger), conns: map[*conn]struct{}{}}
	s.hooks, s.readMetrics = frontend.HooksOf(e), s.metrics
	if !s.hooks.Metrics.CompareAndSwap(nil, &s.readMetrics) {
		return nil, errors.New("the engine has a server already")
	}
	defer func() {
		if err != nil {
			s.leaveEngine()
		}
	}()
	s.maxConnections.Store(int64(o.MaxConnections))
	s.maxStatements.Store(defaultStatements)
	if s.listener, err = o.listen(o.Listen); err != nil {
		return nil, err
	}
	if o.Metrics != "" {
		if err := s.serveMetrics(); err != nil {
			return nil, errors.Join(err, s.listener.Close())
		}
	}
	s.running, s.stop = context.WithCancel(context.Background())
	s.publish()
	s.background.Go(s.watch)
	s.clients.Go(s.accept)
	return s, nil
}

func (s *Server) leaveEngine() { s.hooks.Metrics.CompareAndSwap(&s.readMetrics, nil) }

// Addr returns the address for MySQL clients.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// MetricsAddr returns the address of the metrics, or nil.
func (s *Server) MetricsAddr() net.Addr {
	if s.scrapes == nil {
		return nil
	}
	return s.scrapes.Addr()
}

func (s *Server) serveMetrics() (err error) {
	if s.scrapes, err = s.options.listen(s.options.Metrics); err != nil {
		return err
	}
	if s.options.TLS != nil {
		s.scrapes = tls.NewListener(s.scrapes, s.options.TLS)
	}
	mux := http.NewServeMux()
	if mux.Handle("GET /metrics", MetricsHandler(s.engine)); s.options.Pages != nil {
		mux.Handle("/", s.options.Pages)
	}
	s.web = &http.Server{
		Handler: mux, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		ReadTimeout: s.options.LoginTimeout, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
		MaxHeaderBytes: 16 << 10,
	}
	s.background.Go(func() {
		if err := s.web.Serve(s.scrapes); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error("metrics are no longer served", "error", err)
		}
	})
	return nil
}

func (s *Server) accept() {
	var pause time.Duration
	for {
		raw, err := s.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // such as a lack of file descriptors, which passes
			s.log.Error("cannot accept a connection", "error", err)
			pause = min(2*pause+5*time.Millisecond, time.Second)
			time.Sleep(pause)
		default:
			pause = 0
			s.admit(raw)
		}
	}
}

func (s *Server) admit(raw net.Conn) {
	s.accepted.Add(1)
	if s.open() >= s.maxConnections.Load() { // only this goroutine adds to them
		s.refused.Add(1)
		s.log.Warn("too many connections", "client", raw.RemoteAddr().String())
		w := wire.NewConn(raw)
		w.Error(errTooManyConnections)
		_, _ = w.Flush(), raw.Close() // a new socket has room for this, so it does not block
		return
	}
	c := newConn(s, raw)
	s.mu.Lock()
	s.conns[c] = struct{}{}
	s.mu.Unlock()
	s.clients.Go(c.run)
}

func (s *Server) forget(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c)
}

func (s *Server) open() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return int64(len(s.conns))
}

func (s *Server) each(visit func(*conn)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.conns {
		visit(c)
	}
}

func (s *Server) watch() {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.each(func(c *conn) { c.socket.Tick() })
		case <-s.running.Done():
			return
		}
	}
}

// Shutdown stops listening, and closes each connection as soon as it has no statement running
// and no transaction open. When ctx ends it cuts off the rest, which roll back, and returns
// ctx's error. Either way every session is closed when it returns. The engine stays open.
func (s *Server) Shutdown(ctx context.Context) error {
	s.draining.Store(true)
	_ = s.listener.Close() // fails only the second time
	s.each(func(c *conn) {
		if c.idle.CompareAndSwap(true, false) {
			c.disconnect()
		}
	})
	var cut atomic.Bool
	spare := context.AfterFunc(ctx, func() {
		// Cancel all first, lest a statement go on with the locks that another's rollback frees.
		s.each(func(c *conn) { cut.Store(true); c.cancel() })
		s.each((*conn).disconnect)
	})
	s.clients.Wait()
	spare()
	if s.stop(); s.web != nil {
		_ = s.web.Close() // a scrape that is cut short loses nothing
	}
	s.background.Wait()
	if s.leaveEngine(); cut.Load() {
		return ctx.Err()
	}
	return nil
}
