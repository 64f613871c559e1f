package engine

import (
	"context"
	dbsql "database/sql"
	"database/sql/driver"
	"fmt"
	"sync"

	"github.com/tacetdb/tacet/sql"
)

func init() { dbsql.Register("tacet", tacetDriver{}) }

// DB returns a new pool of connections to e. Closing it leaves e open.
func (e *Engine) DB() *dbsql.DB { return dbsql.OpenDB(borrower{e}) }

type tacetDriver struct{}

// OpenConnector checks the data source name. The first connection opens the database.
func (tacetDriver) OpenConnector(dsn string) (driver.Connector, error) {
	dir, options, err := parseDSN(dsn)
	if err != nil {
		return nil, fmt.Errorf("tacet: data source name: %w", err)
	}
	return &owner{dir: dir, options: options}, nil
}

// A share is the engine of the connections that were opened one by one with a data source name.
type share struct {
	mu     sync.Mutex // held through a recovery or a last checkpoint, so each name has its own
	engine *Engine    // nil while there is no connection
}

var shares = struct {
	sync.Mutex
	byName map[string]*share
}{byName: map[string]*share{}}

func shareOf(dsn string) *share {
	shares.Lock()
	defer shares.Unlock()
	if shares.byName[dsn] == nil {
		shares.byName[dsn] = &share{}
	}
	return shares.byName[dsn]
}

// Open serves the drivers that wrap this one and know no connectors. Connections with the
// same data source name share an engine, which closes with the last of them.
func (tacetDriver) Open(dsn string) (driver.Conn, error) {
	dir, options, err := parseDSN(dsn)
	if err != nil {
		return nil, err
	}
	s := shareOf(dsn)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.engine == nil {
		if s.engine, err = Open(dir, options); err != nil {
			return nil, err
		}
		s.engine.share = s
	}
	return s.engine.connect()
}

// closeIfUnused closes a shared engine that has no connection left.
func (e *Engine) closeIfUnused() error {
	e.share.mu.Lock()
	defer e.share.mu.Unlock()
	e.mu.Lock()
	unused := e.conns != nil && len(e.conns) == 0
	e.mu.Unlock()
	if !unused {
		return nil
	}
	e.share.engine = nil
	return e.Close()
}

// borrower connects to an engine that someone else closes.
type borrower struct{ engine *Engine }

func (borrower) Driver() driver.Driver { return tacetDriver{} }

func (b borrower) Connect(context.Context) (driver.Conn, error) { return b.engine.connect() }

// owner connects to an engine of its own, which closes with the sql.DB.
type owner struct {
	dir     string
	options Options

	mu     sync.Mutex
	engine *Engine
	closed bool
}

func (*owner) Driver() driver.Driver { return tacetDriver{} }

func (o *owner) Connect(ctx context.Context) (_ driver.Conn, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return nil, ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if o.engine == nil {
		if o.engine, err = Open(o.dir, o.options); err != nil {
			return nil, err
		}
	}
	return o.engine.connect()
}

func (o *owner) Close() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	if o.engine == nil {
		return nil
	}
	return o.engine.Close()
}

func (e *Engine) connect() (driver.Conn, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.conns == nil {
		return nil, ErrClosed
	}
	c := &conn{engine: e, session: e.NewSession()}
	c.session.SetClient(sql.Client{User: "root", Host: "localhost", Disconnect: c.kill})
	e.conns[c] = struct{}{}
	return c, nil
}

func (e *Engine) forget(c *conn) error {
	e.mu.Lock()
	delete(e.conns, c)
	if e.mu.Unlock(); e.share != nil {
		return e.closeIfUnused()
	}
	return nil
}
