package server

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/tacetdb/tacet/engine"
)

// Options configure a Server. A zero field gets its default. Most are flags of tacet serve, by the same names.
type Options struct {
	// Listen is the host and port for MySQL clients; 127.0.0.1:3306 by default. Port 0 takes a free one.
	Listen string
	// Metrics is the host and port at which to serve /metrics, if any. It asks for no password.
	Metrics string
	// Pages, if set, serves the other paths at that address.
	Pages http.Handler
	// Password is that of the one user, root. It is required.
	Password string
	// TLS secures both addresses. Clients must then use it, unless Insecure is set.
	TLS *tls.Config
	// Insecure permits traffic without TLS: on addresses other than loopback, and beside TLS.
	Insecure bool

	// MaxConnections counts those that are logging in too; 1000 by default.
	MaxConnections int
	// MaxPacket bounds a request; 64 MiB by default, and from 1 KiB to 1 GiB.
	MaxPacket engine.Size
	// LoginTimeout bounds a whole login; 10 seconds by default.
	LoginTimeout time.Duration
	// Logger is by default the engine's.
	Logger *slog.Logger
}

const (
	minPacket, maxPacket = 1 << 10, 1 << 30
	maxConnections       = 100_000
)

// ErrExposed is matched by the refusal of an address that other hosts can reach, with neither TLS nor Insecure.
var ErrExposed = errors.New("not a loopback address, so it needs TLS")

func (o Options) withDefaults() Options {
	o.Listen = cmp.Or(o.Listen, "127.0.0.1:3306")
	o.MaxConnections = cmp.Or(o.MaxConnections, 1000)
	o.MaxPacket = cmp.Or(o.MaxPacket, 64<<20)
	o.LoginTimeout = cmp.Or(o.LoginTimeout, 10*time.Second)
	return o
}

// Validate reports what Start would refuse, but for a missing password. It binds no address.
func (o Options) Validate() error {
	switch o = o.withDefaults(); {
	case o.MaxConnections < 1 || o.MaxConnections > maxConnections:
		return fmt.Errorf("the limit on connections must be from 1 to %d", maxConnections)
	case o.MaxPacket < minPacket || o.MaxPacket > maxPacket:
		return errors.New("the limit on packets must be from 1KiB to 1GiB")
	case o.LoginTimeout < 0:
		return errors.New("the login timeout must not be negative")
	}
	_, err := o.resolve(o.Listen)
	if err == nil && o.Metrics != "" {
		_, err = o.resolve(o.Metrics)
	}
	return err
}

// resolve returns the address to bind, so that the one checked is the one used.
func (o Options) resolve(address string) (*net.TCPAddr, error) {
	a, err := net.ResolveTCPAddr("tcp", address)
	if err == nil && !a.IP.IsLoopback() && o.TLS == nil && !o.Insecure {
		return nil, fmt.Errorf("%s is %w", address, ErrExposed)
	}
	return a, err
}

func (o Options) listen(address string) (*net.TCPListener, error) {
	a, err := o.resolve(address)
	if err != nil {
		return nil, err
	}
	return net.ListenTCP("tcp", a)
}
