package wire

import (
	"crypto/sha1"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"hash"
)

// Capability is a set of the protocol's options.
type Capability uint32

// The capabilities that the server has.
const (
	longPassword     Capability = 1 << 0 // its absence would announce MariaDB's extensions
	FoundRows        Capability = 1 << 1
	longFlag         Capability = 1 << 2
	withDatabase     Capability = 1 << 3
	LocalFiles       Capability = 1 << 7
	Protocol41       Capability = 1 << 9
	TLS              Capability = 1 << 11
	transactions     Capability = 1 << 13
	secureConnection Capability = 1 << 15
	MultiStatements  Capability = 1 << 16
	multiResults     Capability = 1 << 17
	preparedResults  Capability = 1 << 18
	pluginAuth       Capability = 1 << 19
	longProof        Capability = 1 << 21
	deprecateEOF     Capability = 1 << 24

	// Offered is all of them but TLS.
	Offered = longPassword | FoundRows | longFlag | withDatabase | LocalFiles | Protocol41 | transactions |
		secureConnection | MultiStatements | multiResults | preparedResults | pluginAuth | longProof | deprecateEOF
)

// Has reports whether c includes all of these.
func (c Capability) Has(these Capability) bool { return c&these == these }

// Method is a way to prove knowledge of a password, under the name of its plugin.
type Method string

// The methods that Verify knows.
const (
	Native      Method = "mysql_native_password"
	CachingSHA2 Method = "caching_sha2_password"
)

// Nonce is the challenge of a connection. It has no zero byte.
type Nonce [20]byte

// Greet writes the first packet of a connection. It proposes the method that MySQL 8 does,
// since a client of MySQL 9 may have no other.
func (c *Conn) Greet(version string, id uint32, nonce *Nonce, offered Capability, status Status) {
	c.greeted = true
	b := le.AppendUint32(appendTerminated(append(c.begin(), 10), version), id)
	b = le.AppendUint16(append(append(b, nonce[:8]...), 0), uint16(offered))
	b = le.AppendUint16(append(b, textCollation), uint16(status))
	b = append(le.AppendUint16(b, uint16(offered>>16)), byte(len(nonce)+1))
	b = append(append(b, make([]byte, 10)...), nonce[8:]...)
	c.end(appendTerminated(append(b, 0), string(CachingSHA2)))
}

// Login is a client's answer to the greeting, or its COM_CHANGE_USER.
type Login struct {
	Capabilities   Capability
	Collation      Collation // zero if the client names none
	User, Database string
	Method         Method
	Proof          []byte
}

// ErrOldClient reports a client from before protocol 4.1.
var ErrOldClient = errors.New("the client does not speak protocol 4.1")

// WantsTLS reports whether the answer to the greeting is a request to start TLS.
func WantsTLS(packet []byte) bool {
	return len(packet) == 32 && Capability(le.Uint32(packet)).Has(TLS|Protocol41)
}

// DecodeLogin decodes the answer to the greeting.
func DecodeLogin(packet []byte) (Login, error) {
	d := Decode(packet)
	l := Login{Capabilities: Capability(d.Uint(4)) & Offered, Method: Native}
	if !d.short && !l.Capabilities.Has(Protocol41|secureConnection) {
		return l, ErrOldClient
	}
	d.bytes(4) // the largest packet that it takes, which it enforces itself
	l.Collation = Collation(d.Uint(1))
	d.bytes(23)
	if l.User = d.Terminated(); l.Capabilities.Has(longProof) {
		l.Proof = d.counted()
	} else {
		l.Proof = d.bytes(d.Uint(1))
	}
	if l.Capabilities.Has(withDatabase) {
		l.Database = d.Terminated()
	}
	l.decodeMethod(&d)
	return l, d.Err()
}

// DecodeChangeUser decodes the body of COM_CHANGE_USER.
func DecodeChangeUser(body []byte, capabilities Capability) (Login, error) {
	d := Decode(body)
	l := Login{Capabilities: capabilities, Method: Native, User: d.Terminated()}
	l.Proof = d.bytes(d.Uint(1))
	if l.Database = d.Terminated(); d.more() {
		l.Collation = Collation(d.Uint(2))
	}
	l.decodeMethod(&d)
	return l, d.Err()
}

func (l *Login) decodeMethod(d *Decoder) {
	if l.Capabilities.Has(pluginAuth) && d.more() {
		l.Method = Method(d.Terminated())
	}
}

// MustSwitch reports whether to ask the client for another proof, and if so sets the method
// to ask for. A client that prefers another method to the greeting's may have sent none.
func (l *Login) MustSwitch() bool {
	if l.Method != Native && l.Method != CachingSHA2 {
		l.Method = Native
		return true
	}
	return len(l.Proof) == 0 && l.Capabilities.Has(pluginAuth)
}

// Switch asks the client for a proof by m.
func (c *Conn) Switch(m Method, nonce *Nonce) {
	c.end(append(append(appendTerminated(append(c.begin(), 0xfe), string(m)), nonce[:]...), 0))
}

// Accept tells the client that its proof was right, if m has a packet for that. OK follows.
// The server knows the password, so caching_sha2_password always takes its fast path.
func (c *Conn) Accept(m Method) {
	if m == CachingSHA2 {
		c.end(append(c.begin(), 1, 3))
	}
}

// Verify reports whether proof shows knowledge of password, in a time that tells nothing of it.
func (m Method) Verify(proof []byte, password string, nonce *Nonce) bool {
	h := sha1.New()
	if m == CachingSHA2 {
		h = sha256.New()
	}
	once := digest(h, []byte(password), nil)
	first, second := nonce[:], digest(h, once, nil)
	if m == CachingSHA2 {
		first, second = second, first
	}
	subtle.XORBytes(once, once, digest(h, first, second))
	return subtle.ConstantTimeCompare(once, proof) == 1
}

func digest(h hash.Hash, first, second []byte) []byte {
	h.Reset()
	h.Write(first)
	h.Write(second)
	return h.Sum(nil)
}
