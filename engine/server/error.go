package server

import (
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/engine/server/internal/wire"
	"github.com/tacetdb/tacet/sql"
)

func failure(code int, state, format string, args ...any) *sql.Error {
	return &sql.Error{Code: code, State: state, Message: fmt.Sprintf(format, args...)}
}

func unsupported(what string) *sql.Error {
	return failure(1235, "42000", "Tacet does not support %s", what)
}

var (
	errTooManyConnections = failure(1040, "08004", "Too many connections")
	errHandshake          = failure(1043, "08S01", "Bad handshake")
	errEmptyAmid          = failure(1064, "42000", "You have an error in your SQL syntax: a semicolon follows no statement")
	errTooManyColumns     = failure(1117, "HY000", "Too many columns")
	errTooLarge           = failure(1153, "08S01", "Got a packet bigger than 'max_allowed_packet' bytes")
	errOutOfOrder         = failure(1156, "08S01", "Got packets out of order")
	errOldClient          = failure(1251, "08004", "The client does not support protocol 4.1 and its authentication; upgrade it")
	errServerFile         = failure(1290, "HY000", "The server reads none of its own files: use LOAD DATA LOCAL")
	errTooManyParams      = failure(1390, "HY000", "Prepared statement contains too many placeholders")
	errMalformed          = failure(1835, "HY000", "Malformed communication packet")
	errPlaintext          = failure(3159, "HY000", "Connections using insecure transport are prohibited: use TLS")
	errNoLocalFiles       = failure(3948, "42000", "Loading local data is disabled; this must be enabled on the client side")
)

// forClient returns what to tell a client of err, or nil if it is a failure of the connection.
func forClient(err error) *sql.Error {
	switch {
	case errors.Is(err, wire.ErrMalformed):
		return errMalformed
	case errors.Is(err, wire.ErrTooLarge):
		return errTooLarge
	case errors.Is(err, wire.ErrOutOfOrder):
		return errOutOfOrder
	case errors.Is(err, wire.ErrOldClient):
		return errOldClient
	}
	e, _ := errors.AsType[*sql.Error](err)
	return e
}
