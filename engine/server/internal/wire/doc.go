// Package wire is the server's side of the MySQL client/server protocol, version 4.1:
// how packets are framed, and what is in each. It holds no policy and runs no statement.
//
// A decoder takes any bytes and returns ErrMalformed or a value no larger than a small
// multiple of them. Slices that it returns alias the packet. An encoder appends to the
// buffer of a Conn and allocates nothing once that has grown.
package wire
