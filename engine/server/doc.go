// Package server serves an engine to MySQL clients. See docs/server.md.
//
// Each connection has one goroutine and one session. That goroutine alone reads, writes and
// runs statements; any other may only call disconnect, which cancels the connection's context
// and closes its socket. However a connection ends, its goroutine closes the session, which
// rolls back.
//
// The one mutex, Server.mu, guards the set of connections. Only a socket's is taken under it.
//
// Package wire knows the packets, and package socket the timeouts and how a client that left
// is noticed. This package holds the policy: who may log in, the limits, and what each command does.
package server
