package engine

import (
	"context"
	dbsql "database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql"
)

// conn is a session as a driver.Conn, and the driver.Tx of its transaction.
type conn struct {
	engine *Engine
	killed atomic.Bool

	mu      sync.Mutex
	session *sql.Session // nil once ended
	args    []sql.Value  // reused by each statement
	inTx    bool         // between BeginTx and its Commit or Rollback
	// aborted is the deadlock that rolled that transaction back. Its further statements
	// must fail, or each would commit on its own.
	aborted error
}

var (
	_ driver.ConnBeginTx        = (*conn)(nil)
	_ driver.ConnPrepareContext = (*conn)(nil)
	_ driver.NamedValueChecker  = (*conn)(nil)
	_ driver.ExecerContext      = (*conn)(nil)
	_ driver.QueryerContext     = (*conn)(nil)
	_ driver.SessionResetter    = (*conn)(nil)
	_ driver.Validator          = (*conn)(nil)
	_ driver.Pinger             = (*conn)(nil)
)

// use runs work with the session to itself.
func (c *conn) use(work func() error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.killed.Load() {
		return errKilled
	} else if c.session == nil {
		return ErrClosed
	}
	err := work()
	if c.inTx && errors.Is(err, ErrDeadlock) {
		c.aborted = err
	}
	return err
}

// end rolls back and closes the session.
func (c *conn) end() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session == nil {
		return nil
	}
	session := c.session
	c.session = nil
	return session.Close()
}

var errKilled = fmt.Errorf("the connection was killed: %w", driver.ErrBadConn)

// kill serves KILL: it frees the locks even of a connection that nobody is using.
func (c *conn) kill() {
	c.killed.Store(true)
	go func() { _ = c.end() }() // a failed rollback stops the database, which every statement then reports
}

// IsValid and ResetSession keep a killed connection out of the pool.
func (c *conn) IsValid() bool { return !c.killed.Load() }

func (c *conn) ResetSession(context.Context) error {
	if c.killed.Load() {
		return errKilled
	}
	return nil
}

func (c *conn) Close() error { return errors.Join(c.end(), c.engine.forget(c)) }

func (c *conn) Ping(context.Context) error { return c.use(func() error { return c.session.Ping() }) }

func (c *conn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if err := ctx.Err(); err != nil { // parsing waits for nothing
		return nil, err
	}
	s := &stmt{conn: c}
	err := c.use(func() (err error) {
		s.prepared, err = c.session.Prepare(query)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// ExecContext and QueryContext take the statements without arguments, which share
// a plan if they differ only in literals. database/sql prepares the others.
func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if len(args) > 0 {
		return nil, driver.ErrSkip
	}
	return (&stmt{conn: c, text: query}).ExecContext(ctx, nil)
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if len(args) > 0 {
		return nil, driver.ErrSkip
	}
	return (&stmt{conn: c, text: query}).QueryContext(ctx, nil)
}

// command runs a statement without arguments or rows. The caller holds the mutex.
func (c *conn) command(ctx context.Context, text string) error {
	result, err := c.session.Run(ctx, text)
	if err != nil {
		return err
	}
	return result.Close()
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, o driver.TxOptions) (driver.Tx, error) {
	var commands []string
	switch level := dbsql.IsolationLevel(o.Isolation); level {
	case dbsql.LevelDefault:
	case dbsql.LevelReadCommitted, dbsql.LevelRepeatableRead:
		commands = append(commands, "SET TRANSACTION ISOLATION LEVEL "+level.String())
	default:
		return nil, &Error{Code: 1235, State: "42000", Message: fmt.Sprintf(
			"Tacet does not support the isolation level %v; choose Repeatable Read or Read Committed", level)}
	}
	if o.ReadOnly {
		commands = append(commands, "START TRANSACTION READ ONLY")
	} else {
		commands = append(commands, "BEGIN")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	err := c.use(func() error {
		for _, text := range commands {
			// Stopping half-way would leave the level set for somebody else's transaction.
			if err := c.command(context.WithoutCancel(ctx), text); err != nil {
				return err
			}
		}
		c.inTx = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (c *conn) Commit() error {
	return c.use(func() error {
		if aborted := c.leaveTx(); aborted != nil {
			return aborted
		}
		return c.command(context.Background(), "COMMIT")
	})
}

func (c *conn) Rollback() error {
	return c.use(func() error {
		_ = c.leaveTx() // a deadlock has done what was asked
		return c.command(context.Background(), "ROLLBACK")
	})
}

func (c *conn) leaveTx() (aborted error) {
	aborted, c.aborted, c.inTx = c.aborted, nil, false
	return aborted
}
