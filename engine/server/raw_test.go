package server_test

import (
	"bufio"
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"
)

// raw is a client that shares no code with the server, and sends what drivers would not.
type raw struct {
	*fixture
	conn     net.Conn
	in       *bufio.Reader
	sequence byte
	greeting []byte
	id       uint32
	nonce    []byte
	flags    uint32
}

const (
	clientLocalFiles   = 1 << 7
	clientTLS          = 1 << 11
	clientMulti        = 1 << 16
	clientDeprecateEOF = 1 << 24
	clientBasics       = 1<<3 | 1<<9 | 1<<15 | 1<<17 | 1<<19 // database, 4.1, its logins, many results, plugins

	native, sha2 = "mysql_native_password", "caching_sha2_password"
)

var le = binary.LittleEndian

func (f *fixture) connect() *raw {
	conn, err := net.Dial("tcp", f.Addr().String())
	f.must(err)
	f.must(conn.SetDeadline(time.Now().Add(patience)))
	c := &raw{fixture: f, conn: conn, in: bufio.NewReader(conn)}
	f.Cleanup(c.vanish)
	return c
}

func (c *raw) vanish() { _ = c.conn.Close() }

// greeted returns a client that has read the greeting.
func (f *fixture) greeted() *raw {
	c := f.connect()
	_, c.greeting, _ = bytes.Cut(c.read(), []byte{0})
	c.id, c.nonce = le.Uint32(c.greeting), slices.Concat(c.greeting[4:12], c.greeting[31:43])
	return c
}

func (f *fixture) login(flags uint32) *raw {
	f.Helper()
	c := f.greeted()
	c.write(c.hello(flags, 255, native, c.proof(native, password)))
	c.expect("ok status=2")
	return c
}

func (c *raw) hello(flags uint32, collation byte, method, proof string) string {
	c.flags = flags | clientBasics
	head := append(le.AppendUint32(nil, c.flags), 0, 0, 0, 1, collation)
	return string(head) + strings.Repeat("\x00", 23) + "root\x00" + counted(proof) + "main\x00" + method + "\x00"
}

func counted(s string) string { return string([]byte{byte(len(s))}) + s }

func (c *raw) proof(method, password string) string {
	var mask, hash []byte
	if method == sha2 {
		once := sha256.Sum256([]byte(password))
		twice := sha256.Sum256(once[:])
		mixed := sha256.Sum256(slices.Concat(twice[:], c.nonce))
		mask, hash = mixed[:], once[:]
	} else {
		once := sha1.Sum([]byte(password))
		twice := sha1.Sum(once[:])
		mixed := sha1.Sum(slices.Concat(c.nonce, twice[:]))
		mask, hash = mixed[:], once[:]
	}
	for i := range hash {
		hash[i] ^= mask[i]
	}
	return string(hash)
}

func frame(sequence byte, payload string) []byte {
	return append(le.AppendUint32(nil, uint32(len(payload))|uint32(sequence)<<24), payload...)
}

func (c *raw) write(payload string) {
	c.Helper()
	c.writeBytes(frame(c.sequence, payload))
	c.sequence++
}

func (c *raw) writeBytes(b []byte) {
	c.Helper()
	c.must(c.conn.SetDeadline(time.Now().Add(patience))) // for this exchange, however long the test is
	_, err := c.conn.Write(b)
	c.must(err)
}

func (c *raw) send(command string) {
	c.sequence = 0
	c.write(command)
}

func (c *raw) read() []byte {
	c.Helper()
	var header [4]byte
	_, err := io.ReadFull(c.in, header[:])
	if c.must(err); header[3] != c.sequence {
		c.Fatalf("packet %d came in place of %d", header[3], c.sequence)
	}
	c.sequence++
	payload := make([]byte, le.Uint32(header[:])&(1<<24-1))
	_, err = io.ReadFull(c.in, payload)
	c.must(err)
	return payload
}

// expectEnd waits for the server to close the connection.
func (c *raw) expectEnd() {
	c.Helper()
	if b, err := c.in.ReadByte(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		c.Fatalf("the connection is still open: %#x, %v", b, err)
	}
}

// outcome describes an OK, EOF or ERR packet whose numbers are small.
func (c *raw) outcome(p []byte) string {
	switch {
	case p[0] == 0xff && p[3] == '#':
		return fmt.Sprint("error ", le.Uint16(p[1:]))
	case p[0] == 0xfe && c.flags&clientDeprecateEOF == 0 && len(p) == 5:
		p = []byte{0, 0, 0, p[3], p[4], p[1], p[2]}
	case p[0] != 0 && (p[0] != 0xfe || c.flags&clientDeprecateEOF == 0) || len(p) < 7:
		c.Fatalf("%q is no outcome", p)
	}
	s := fmt.Sprint("ok status=", le.Uint16(p[3:]))
	for i, n := range []int{int(p[1]), int(p[2]), int(le.Uint16(p[5:]))} {
		if n != 0 {
			s += fmt.Sprintf(" %s=%d", []string{"rows", "id", "warnings"}[i], n)
		}
	}
	return s
}

// reply describes a reply: the bytes of each row in brackets, then the outcome.
func (c *raw) reply() string {
	c.Helper()
	p := c.read()
	if p[0] == 0 || p[0] >= 0xfe {
		return c.outcome(p)
	}
	c.definitions(int(p[0]))
	var rows strings.Builder
	for p = c.read(); p[0] < 0xfe; p = c.read() {
		fmt.Fprintf(&rows, "[%s] ", p)
	}
	return rows.String() + c.outcome(p)
}

func (c *raw) definitions(n int) (all []string) {
	c.Helper()
	for range n {
		p := string(c.read())
		if all = append(all, p); !strings.HasPrefix(p, "\x03def") {
			c.Fatalf("%q defines no column", p)
		}
	}
	if n > 0 && c.flags&clientDeprecateEOF == 0 {
		c.outcome(c.read())
	}
	return all
}

func (c *raw) expect(want string) {
	c.Helper()
	if got := c.reply(); got != want {
		c.Fatalf("got  %.300q\nwant %.300q", got, want)
	}
}

func (c *raw) do(command, want string) {
	c.Helper()
	c.send(command)
	c.expect(want)
}

func (c *raw) query(text, want string) {
	c.Helper()
	c.do("\x03"+text, want)
}

// prepare returns the statement's id, as the bytes that commands carry.
func (c *raw) prepare(text string) string {
	c.Helper()
	c.send("\x16" + text)
	p := c.read()
	if p[0] != 0 {
		c.Fatalf("%s: %q", text, p)
	}
	c.definitions(int(le.Uint16(p[7:])))
	c.definitions(int(le.Uint16(p[5:])))
	return string(p[1:5])
}

func execute(id, params string) string { return "\x17" + id + "\x00\x01\x00\x00\x00" + params }
