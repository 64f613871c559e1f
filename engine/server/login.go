package server

import (
	"crypto/rand"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"time"

	"github.com/tacetdb/tacet/engine/server/internal/wire"
	"github.com/tacetdb/tacet/sql"
)

const (
	user = "root"
	// maxLoginPacket bounds what a stranger can make the server hold.
	maxLoginPacket = 16 << 10
)

// login takes a connection from the greeting to its first OK.
func (c *conn) login() (err error) {
	o := &c.server.options
	timer := time.AfterFunc(o.LoginTimeout, c.disconnect)
	defer func() {
		if !timer.Stop() {
			err = errors.New("the login took too long")
		}
	}()
	c.introduce("unauthenticated user")
	copy(c.nonce[:], rand.Text())
	offered := wire.Offered
	if o.TLS != nil {
		offered |= wire.TLS
	}
	c.wire.Greet(sql.Version(), uint32(c.session.ID()), &c.nonce, offered, c.status())
	packet, err := c.exchange()
	if err == nil && o.TLS != nil && wire.WantsTLS(packet) {
		c.wire.Upgrade(func(ahead []byte) io.ReadWriter {
			c.socket.Unread(ahead)
			c.secure = tls.Server(c.socket, o.TLS)
			return c.secure
		})
		packet, err = c.exchange()
	}
	if err != nil {
		return err
	}
	l, err := wire.DecodeLogin(packet)
	switch {
	case errors.Is(err, wire.ErrMalformed):
		return errHandshake
	case err != nil:
		return err
	case o.TLS != nil && c.secure == nil && !o.Insecure:
		return errPlaintext
	}
	c.wire.Capabilities = l.Capabilities
	if err := c.authenticate(l); err != nil {
		return err
	}
	if err := c.enter(l); err != nil {
		return err
	}
	return c.wire.Flush()
}

func (c *conn) changeUser(body []byte) error {
	l, err := wire.DecodeChangeUser(body, c.wire.Capabilities)
	if err == nil {
		err = c.authenticate(l)
	}
	if err == nil {
		err = c.reset()
	}
	if err != nil {
		c.server.failedLogins.Add(1)
		return err
	}
	return c.enter(l)
}

// exchange sends what is written, and returns the answer of a client that is logging in.
func (c *conn) exchange() ([]byte, error) {
	if err := c.wire.Flush(); err != nil {
		return nil, err
	}
	return c.wire.Read(maxLoginPacket)
}

// authenticate treats a wrong user as it does a wrong password.
func (c *conn) authenticate(l wire.Login) (err error) {
	if l.MustSwitch() {
		c.wire.Switch(l.Method, &c.nonce)
		if l.Proof, err = c.exchange(); err != nil {
			return err
		}
	}
	if l.Method.Verify(l.Proof, c.server.options.Password, &c.nonce) && l.User == user {
		c.wire.Accept(l.Method)
		return nil
	}
	host, _, _ := net.SplitHostPort(c.socket.RemoteAddr().String())
	using := "YES"
	if len(l.Proof) <= 1 { // caching_sha2_password sends a zero byte for none
		using = "NO"
	}
	return failure(1045, "28000", "Access denied for user '%.32s'@'%s' (using password: %s)", l.User, host, using)
}

// enter sets the session up for a client that has proved itself, and writes OK.
func (c *conn) enter(l wire.Login) error {
	if l.Collation != 0 {
		if c.latin = l.Collation.IsLatin(); !c.latin && !l.Collation.TakesUTF8() {
			return failure(1115, "42000", "Unknown character set of collation %d: the server speaks only utf8mb4", l.Collation)
		}
		c.wire.SetCollation(l.Collation)
	}
	c.introduce(user)
	return c.acknowledge(c.session.Use(l.Database))
}

func (c *conn) introduce(name string) {
	c.session.SetClient(sql.Client{
		User: name, Host: c.socket.RemoteAddr().String(),
		FoundRows: c.wire.Capabilities.Has(wire.FoundRows), Disconnect: c.disconnect,
	})
}
