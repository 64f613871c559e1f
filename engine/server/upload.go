package server

import (
	"errors"
	"io"

	"github.com/tacetdb/tacet/engine/server/internal/wire"
)

// upload is the file that a client sends for LOAD DATA LOCAL.
type upload struct {
	conn    *conn
	refusal error  // why it was not asked for
	done    func() // if it was
	rest    []byte
	err     error // io.EOF only after the client's empty packet, so that half a file is never loaded
}

// openFile is a session's only way to a file.
func (c *conn) openFile(name string, local bool) (io.ReadCloser, error) {
	if c.upload != nil {
		return nil, errors.New("a client sends one file for a statement")
	}
	u := &upload{conn: c}
	switch c.upload = u; {
	case !local:
		u.refusal = errServerFile
	case !c.wire.Capabilities.Has(wire.LocalFiles):
		u.refusal = errNoLocalFiles
	default:
		c.wire.RequestFile(name)
		u.err, u.done = c.wire.Flush(), c.wire.ExpectFile()
		return io.NopCloser(u), nil
	}
	return nil, u.refusal
}

func (u *upload) Read(p []byte) (int, error) {
	if len(u.rest) == 0 && u.err == nil {
		u.fill()
	}
	n := copy(p, u.rest)
	u.rest = u.rest[n:]
	return n, u.err
}

func (u *upload) fill() {
	if u.rest, u.err = u.conn.read(); u.err == nil && len(u.rest) == 0 {
		u.err = io.EOF
	}
}

// endUpload reads what a statement left of its file, since the client sends all of it
// before it looks for a reply. It returns why the file was refused, if it was.
func (c *conn) endUpload() error {
	u := c.upload
	if c.upload = nil; u == nil {
		return nil
	}
	if u.refusal != nil {
		return u.refusal
	}
	for u.err == nil {
		u.fill()
	}
	if u.done(); !errors.Is(u.err, io.EOF) {
		c.fatal = u.err
	}
	return nil
}
