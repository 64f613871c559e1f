//go:build !linux

package socket

import "net"

// direct has no quicker way here than the connection's own.
type direct struct{ *net.TCPConn }

func newDirect(c *net.TCPConn) *direct { return &direct{c} }

func (*direct) offer([]byte) int { return 0 }
