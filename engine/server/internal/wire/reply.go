package wire

import (
	"strings"

	"github.com/tacetdb/tacet/sql"
)

// Command is the first byte of a request.
type Command byte

// The commands that the server knows.
const (
	Quit            Command = 0x01
	InitDB          Command = 0x02
	Query           Command = 0x03
	FieldList       Command = 0x04
	Statistics      Command = 0x09
	ProcessInfo     Command = 0x0a
	ProcessKill     Command = 0x0c
	Ping            Command = 0x0e
	ChangeUser      Command = 0x11
	StmtPrepare     Command = 0x16
	StmtExecute     Command = 0x17
	StmtLongData    Command = 0x18
	StmtClose       Command = 0x19
	StmtReset       Command = 0x1a
	SetOption       Command = 0x1b
	StmtFetch       Command = 0x1c
	ResetConnection Command = 0x1f
)

// Status is the state of a session, which each reply reports.
type Status uint16

// The flags of a Status.
const (
	InTransaction Status = 1 << 0
	Autocommit    Status = 1 << 1
	MoreResults   Status = 1 << 3
	ReadOnly      Status = 1 << 13 // of the transaction
)

// Outcome is how a command succeeded.
type Outcome struct {
	Status           Status
	Warnings         int
	Affected, LastID uint64
	Info             string
}

func count16(n int) uint16 { return uint16(min(n, 1<<16-1)) }

// OK writes the reply to a command without rows.
func (c *Conn) OK(o Outcome) { c.ok(0, o) }

func (c *Conn) ok(header byte, o Outcome) {
	b := appendLength(appendLength(append(c.begin(), header), o.Affected), o.LastID)
	b = le.AppendUint16(le.AppendUint16(b, uint16(o.Status)), count16(o.Warnings))
	if o.Info != "" {
		b = appendCounted(b, o.Info) // as servers send it and the C library reads it
	}
	c.end(b)
}

// EOF ends rows, in the style that the client asked for.
func (c *Conn) EOF(o Outcome) {
	if c.Capabilities.Has(deprecateEOF) {
		c.ok(0xfe, o)
	} else {
		c.end(le.AppendUint16(le.AppendUint16(append(c.begin(), 0xfe), count16(o.Warnings)), uint16(o.Status)))
	}
}

// maxMessage is what the C library has room for.
const maxMessage = 511

// Error writes a failure, which may also take the place of a row or of the greeting.
func (c *Conn) Error(e *sql.Error) {
	b := le.AppendUint16(append(c.begin(), 0xff), uint16(e.Code))
	if c.greeted { // before the greeting a client expects no SQLSTATE
		b = append(append(b, '#'), e.State...)
	}
	c.end(append(b, strings.ToValidUTF8(e.Message[:min(len(e.Message), maxMessage)], "?")...))
}

// Text writes a packet that is s alone.
func (c *Conn) Text(s string) { c.end(append(c.begin(), s...)) }

// RequestFile asks the client to send a file, as packets up to an empty one.
func (c *Conn) RequestFile(name string) { c.end(append(append(c.begin(), 0xfb), name...)) }

var parameter = sql.Column{Name: "?", TypeName: "VARCHAR", Kind: sql.KindText, Nullable: true, Width: 1<<16 - 4}

// Prepared writes the reply to COM_STMT_PREPARE.
func (c *Conn) Prepared(id uint32, params int, columns []sql.Column, status Status) {
	b := le.AppendUint32(append(c.begin(), 0), id)
	c.end(append(le.AppendUint16(le.AppendUint16(b, uint16(len(columns))), uint16(params)), 0, 0, 0))
	for range params {
		c.end(c.appendColumn(c.begin(), &parameter))
	}
	c.endColumns(params, status)
	c.describe(columns, status)
}

// Columns starts a result.
func (c *Conn) Columns(columns []sql.Column, status Status) {
	c.end(appendLength(c.begin(), uint64(len(columns))))
	c.describe(columns, status)
}

// Fields writes the reply to COM_FIELD_LIST, which leaves the defaults NULL.
func (c *Conn) Fields(columns []sql.Column, status Status) {
	for i := range columns {
		c.end(append(c.appendColumn(c.begin(), &columns[i]), null))
	}
	c.EOF(Outcome{Status: status})
}

func (c *Conn) describe(columns []sql.Column, status Status) {
	for i := range columns {
		c.end(c.appendColumn(c.begin(), &columns[i]))
	}
	c.endColumns(len(columns), status)
}

func (c *Conn) endColumns(n int, status Status) {
	if n > 0 && !c.Capabilities.Has(deprecateEOF) {
		c.EOF(Outcome{Status: status})
	}
}
