package wire

import (
	"bufio"
	"errors"
	"io"
	"slices"
)

// A packet travels as frames, each a header and a piece of the payload. A frame of
// maxFrame bytes says that another follows, if only an empty one.
//
//	+----------+------------+---------+
//	| length:3 | sequence:1 | payload |
//	+----------+------------+---------+
const (
	headerSize = 4
	maxFrame   = 1<<24 - 1

	readSize  = 8 << 10
	flushSize = 32 << 10  // a long reply leaves in writes of about this size
	keepSize  = 128 << 10 // a buffer that grew beyond this is not kept between commands
)

// The ways in which a peer breaks the protocol.
var (
	ErrTooLarge   = errors.New("the packet is too large")
	ErrOutOfOrder = errors.New("packets are out of order")
	ErrMalformed  = errors.New("the packet is malformed")
)

// Conn frames the packets of one connection. It serves one goroutine at a time.
type Conn struct {
	// Capabilities are those that both sides have. They shape the replies.
	Capabilities Capability

	r         *bufio.Reader
	w         io.Writer
	greeted   bool
	collation Collation // that columns of text are said to have
	sequence  byte      // of the next frame, in either direction
	in        []byte
	unread    int // the length of the frame that made a packet too large
	out       []byte
	err       error // the first failure to write
}

// NewConn returns a Conn on rw.
func NewConn(rw io.ReadWriter) *Conn {
	return &Conn{Capabilities: Protocol41, collation: textCollation, r: bufio.NewReaderSize(rw, readSize), w: rw}
}

// Upgrade moves c to the stream that wrap returns. wrap is given the bytes that were read
// ahead, which belong to the new stream's handshake and must never pass for its content.
func (c *Conn) Upgrade(wrap func(ahead []byte) io.ReadWriter) {
	ahead, _ := c.r.Peek(c.r.Buffered())
	rw := wrap(slices.Clone(ahead))
	c.r.Reset(rw)
	c.w = rw
}

// ExpectFile makes c read in large pieces, until done is called. A file comes in many packets,
// which are not worth a system call each.
func (c *Conn) ExpectFile() (done func()) {
	const fileReadSize = 256 << 10
	usual := c.r
	c.r = bufio.NewReaderSize(usual, fileReadSize)
	return func() {
		if c.r.Buffered() == 0 { // or else the client has sent its next command already
			c.r = usual
		}
	}
}

// AwaitCommand starts a new exchange, and returns when its first byte has come.
func (c *Conn) AwaitCommand() error {
	if c.sequence = 0; cap(c.in) > keepSize {
		c.in = nil
	}
	if cap(c.out) > keepSize && len(c.out) == 0 {
		c.out = nil
	}
	_, err := c.r.Peek(1)
	return err
}

// Read returns the next packet, which is valid until the next Read. Memory is taken as
// bytes arrive, not as headers promise. The end of the stream is never io.EOF.
func (c *Conn) Read(limit int) ([]byte, error) {
	for c.in = c.in[:0]; ; {
		length, err := c.readHeader()
		if err != nil {
			return nil, err
		}
		end := len(c.in) + length
		if end > limit {
			c.unread = length
			return nil, ErrTooLarge
		}
		for have := len(c.in); have < end; have = len(c.in) {
			step := min(end-have, max(have, flushSize))
			c.in = slices.Grow(c.in, step)[:have+step]
			if _, err := io.ReadFull(c.r, c.in[have:]); err != nil {
				return nil, unexpected(err)
			}
		}
		if length < maxFrame {
			return c.in, nil
		}
	}
}

// Skip discards up to limit bytes of a packet that was too large. A client reads no
// reply until it has sent the whole.
func (c *Conn) Skip(limit int) (err error) {
	for length := c.unread; err == nil; length, err = c.readHeader() {
		if limit -= length; limit < 0 {
			return ErrTooLarge
		}
		if _, err := c.r.Discard(length); err != nil || length < maxFrame {
			return unexpected(err)
		}
	}
	return err
}

func (c *Conn) readHeader() (length int, err error) {
	h, err := c.r.Peek(headerSize)
	if err != nil {
		return 0, unexpected(err)
	}
	length, inOrder := int(h[0])|int(h[1])<<8|int(h[2])<<16, h[3] == c.sequence
	if c.sequence = h[3] + 1; !inOrder {
		return 0, ErrOutOfOrder
	}
	_, err = c.r.Discard(headerSize)
	return length, err
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// begin returns the buffer, for a payload to be appended and the whole passed to end.
func (c *Conn) begin() []byte { return append(c.out, 0, 0, 0, 0) }

func (c *Conn) end(b []byte) {
	at := len(c.out)
	c.out = b
	for len(b)-at-headerSize >= maxFrame {
		// The last bytes sent make room for the next header, so nothing is moved.
		c.putHeader(b[at:], maxFrame)
		c.write(b[:at+headerSize+maxFrame])
		b, at = b[at+maxFrame:], 0
	}
	if c.putHeader(b[at:], len(b)-at-headerSize); len(c.out) >= flushSize {
		c.write(b)
		c.out = c.out[:0]
	}
}

func (c *Conn) putHeader(h []byte, length int) {
	h[0], h[1], h[2], h[3] = byte(length), byte(length>>8), byte(length>>16), c.sequence
	c.sequence++
}

func (c *Conn) write(b []byte) {
	if c.err == nil && len(b) > 0 {
		_, c.err = c.w.Write(b)
	}
}

// Flush sends what has been written, and returns Err.
func (c *Conn) Flush() error {
	c.write(c.out)
	c.out = c.out[:0]
	return c.err
}

// Err returns the first failure to write. Nothing is sent after one.
func (c *Conn) Err() error { return c.err }
