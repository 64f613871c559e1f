package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/engine/server/internal/socket"
	"github.com/tacetdb/tacet/engine/server/internal/wire"
	"github.com/tacetdb/tacet/sql"
)

// conn is one client's connection.
type conn struct {
	server *Server
	log    *slog.Logger
	ctx    context.Context
	cancel context.CancelFunc
	socket *socket.Conn
	secure *tls.Conn // nil without TLS
	wire   *wire.Conn
	// idle says that closing would interrupt nothing. Whoever clears it, Shutdown or the
	// next command, has the connection.
	idle atomic.Bool

	session *sql.Session
	nonce   wire.Nonce
	latin   bool  // the login named a character set other than UTF-8
	fatal   error // why the connection must end after this command
	rows    wire.Rows
	upload  *upload // of the current statement
	statements
}

func newConn(s *Server, raw net.Conn) *conn {
	c := &conn{server: s, log: s.log.With("client", raw.RemoteAddr().String())}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.socket = socket.New(raw.(*net.TCPConn), &s.traffic, c.disconnect)
	c.wire = wire.NewConn(c.socket)
	c.idle.Store(true)
	return c
}

// disconnect makes the connection's goroutine end. Any goroutine may call it.
func (c *conn) disconnect() {
	c.cancel()
	_ = c.socket.Close() // fails only the second time
}

// errQuit ends a connection in good order.
var errQuit = errors.New("quit")

func (c *conn) run() {
	defer c.close()
	defer c.contain()
	if c.server.draining.Load() { // Shutdown may have missed it
		return
	}
	c.session = c.server.engine.NewSession()
	c.session.SetFiles(c.openFile)
	c.log = c.log.With("connection", c.session.ID())
	if err := c.login(); err != nil {
		c.server.failedLogins.Add(1)
		level := slog.LevelWarn
		if _ = c.part(err); errors.Is(err, io.ErrUnexpectedEOF) || c.server.draining.Load() { // such as a probe of the port
			level = slog.LevelDebug
		}
		c.log.Log(c.ctx, level, "login failed", "error", err)
		return
	}
	c.log.Debug("logged in", "tls", c.secure != nil)
	for c.fatal == nil {
		if err := c.serveCommand(); err != nil {
			c.fatal = err
		}
	}
	if errors.Is(c.fatal, errQuit) || c.server.draining.Load() {
		c.log.Debug("disconnected")
		return
	}
	c.server.aborted.Add(1)
	c.log.Info("connection aborted", "error", c.fatal)
	_ = c.part(c.fatal)
}

// part tells the client why the connection ends, if that is something to tell, and returns what it told.
func (c *conn) part(err error) *sql.Error {
	e := forClient(err)
	if e != nil {
		c.wire.Error(e)
		_ = c.wire.Flush() // it may be gone
	}
	return e
}

// contain, when deferred, makes a panic cost only this connection.
func (c *conn) contain() {
	if r := recover(); r != nil {
		c.log.Error("internal error, please report it", "panic", fmt.Sprint(r), "stack", string(debug.Stack()))
	}
}

// close frees the session's locks before the client can see the connection end.
func (c *conn) close() {
	defer c.socket.End()
	defer c.server.forget(c)
	defer c.contain()
	c.cancel()
	c.closeStatements()
	if c.session != nil {
		if err := c.session.Close(); err != nil {
			c.log.Error("cannot roll back", "error", err)
		}
	}
}

// serveCommand reads a command and answers it. An error ends the connection.
func (c *conn) serveCommand() error {
	if err := c.await(); err != nil {
		return err
	}
	packet, err := c.read()
	if err != nil {
		return err
	}
	c.server.requests.Add(1)
	if err = wire.ErrMalformed; len(packet) > 0 {
		err = c.dispatch(wire.Command(packet[0]), packet[1:])
	}
	if c.fatal != nil {
		return c.fatal
	}
	if err != nil && c.part(err) == nil {
		return err
	}
	return c.wire.Flush()
}

// await waits for the next command to begin, and sets the timeouts for it.
func (c *conn) await() error {
	var read time.Duration
	state := c.session.State()
	c.socket.ReadTimeout, read, c.socket.WriteTimeout = state.IdleTimeout, state.ReadTimeout, state.WriteTimeout
	idle := !state.InTransaction
	if c.idle.Store(idle); idle && c.server.draining.Load() {
		return errQuit
	}
	err := c.wire.AwaitCommand()
	if c.socket.ReadTimeout = read; err == nil && idle && !c.idle.CompareAndSwap(true, false) {
		return errQuit
	}
	return err
}

func (c *conn) read() ([]byte, error) {
	packet, err := c.wire.Read(int(c.server.options.MaxPacket))
	if errors.Is(err, wire.ErrTooLarge) {
		_ = c.wire.Skip(2 * maxPacket) // only so that the client gets to read the error
	}
	return packet, err
}

// dispatch writes the reply to a command, or returns the error that is its reply.
func (c *conn) dispatch(command wire.Command, body []byte) error {
	d := wire.Decode(body)
	switch command {
	case wire.Query:
		return c.query(string(body))
	case wire.StmtPrepare:
		return c.prepare(string(body))
	case wire.StmtExecute:
		return c.execute(&d)
	case wire.StmtLongData:
		c.takeLongData(&d)
	case wire.StmtReset:
		return c.acknowledge(c.resetStatement(&d))
	case wire.StmtClose:
		c.closeStatement(&d)
	case wire.StmtFetch:
		return c.fetch(&d)
	case wire.Ping:
		return c.acknowledge(c.session.Ping())
	case wire.InitDB:
		if len(body) == 0 {
			return failure(1046, "3D000", "No database selected")
		}
		return c.acknowledge(c.session.Use(string(body)))
	case wire.ResetConnection:
		return c.acknowledge(c.reset())
	case wire.ChangeUser:
		c.fatal = c.changeUser(body) // a client that fails to log in stays nobody
	case wire.SetOption:
		return c.setOption(&d)
	case wire.FieldList:
		return c.listFields(&d)
	case wire.Statistics:
		c.wire.Text(c.server.statistics())
	case wire.ProcessInfo:
		return c.query("SHOW PROCESSLIST")
	case wire.ProcessKill:
		if id := d.Uint(4); d.Err() == nil {
			return c.query(fmt.Sprint("KILL ", id))
		}
		return d.Err()
	case wire.Quit:
		return errQuit
	default:
		return failure(1047, "08S01", "Unknown command %#02x", byte(command))
	}
	return nil
}

func (c *conn) status() (s wire.Status) {
	state := c.session.State()
	if state.InTransaction {
		s |= wire.InTransaction
	}
	if state.ReadOnly {
		s |= wire.ReadOnly
	}
	if state.Autocommit {
		s |= wire.Autocommit
	}
	return s
}

// acknowledge writes OK unless there is an error.
func (c *conn) acknowledge(err error) error {
	if err == nil {
		c.wire.OK(wire.Outcome{Status: c.status()})
	}
	return err
}

func (c *conn) reset() error {
	c.closeStatements()
	return c.session.Reset()
}

func (c *conn) setOption(d *wire.Decoder) error {
	switch option := d.Uint(2); {
	case d.Err() != nil:
		return d.Err()
	case option == 0:
		c.wire.Capabilities |= wire.MultiStatements
	case option == 1:
		c.wire.Capabilities &^= wire.MultiStatements
	default:
		return failure(1047, "08S01", "Unknown option %d", option)
	}
	c.wire.EOF(wire.Outcome{Status: c.status()})
	return nil
}

func (c *conn) listFields(d *wire.Decoder) error {
	table, pattern := d.Terminated(), string(d.Rest())
	if d.Err() != nil {
		return d.Err()
	}
	if pattern != "" && pattern != "%" {
		return unsupported("COM_FIELD_LIST with a pattern")
	}
	_, columns, err := c.describe("SELECT * FROM `" + strings.ReplaceAll(table, "`", "``") + "`")
	if err == nil {
		c.wire.Fields(columns, c.status())
	}
	return err
}
