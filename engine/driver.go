package engine

import (
	"context"
	dbsql "database/sql"
	"database/sql/driver"
	"errors"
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

// Open is refused. database/sql prefers OpenConnector, and connections opened one by
// one would have nobody to own the engine that they share.
func (tacetDriver) Open(string) (driver.Conn, error) {
	return nil, errors.New("tacet: connections share an engine, so use sql.Open or OpenConnector")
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

func (o *owner) Connect(context.Context) (_ driver.Conn, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return nil, ErrClosed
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

func (e *Engine) forget(c *conn) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.conns, c)
}
