package wire

import (
	"math"
	"slices"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql"
)

// null stands for NULL in place of a length.
const null = 0xfb

// Rows writes the rows of one result after another.
type Rows struct {
	// Watch asks for NonASCII to be set when a cell of text is not ASCII.
	Watch, NonASCII bool

	binary bool
	types  []fieldType
}

// Start readies w for a result with these columns, in the binary or the text protocol.
func (w *Rows) Start(columns []sql.Column, binary bool) {
	w.binary, w.types, w.NonASCII = binary, w.types[:0], false
	for i := range columns {
		w.types = append(w.types, typeOf(&columns[i]))
	}
}

// Write writes the current row of r.
func (w *Rows) Write(c *Conn, r *sql.Result) {
	b := c.begin()
	if w.binary {
		c.end(w.appendBinary(b, r))
		return
	}
	for i := range w.types {
		var isNull bool
		if b, isNull = w.appendText(b, r, i); isNull {
			b = append(b, null)
		}
	}
	c.end(b)
}

// appendText appends a cell's length and text, or nothing for NULL.
func (w *Rows) appendText(b []byte, r *sql.Result, i int) (_ []byte, isNull bool) {
	at := len(b)
	if b, isNull = r.AppendText(append(b, 0), i); isNull {
		return b[:at], true
	}
	text := b[at+1:]
	if w.Watch && !w.NonASCII && r.Columns()[i].Kind == sql.KindText {
		w.NonASCII = slices.ContainsFunc(text, func(c byte) bool { return c >= utf8.RuneSelf })
	}
	if len(text) < null {
		b[at] = byte(len(text))
		return b, false
	}
	var length [9]byte
	return slices.Replace(b, at, at+1, appendLength(length[:0], uint64(len(text)))...), false
}

func (w *Rows) appendBinary(b []byte, r *sql.Result) []byte {
	const reserved = 2 // bits at the start of the bitmap of NULLs
	bitmap := len(b) + 1
	for range 1 + (len(w.types)+reserved+7)/8 {
		b = append(b, 0)
	}
	for i, t := range w.types {
		var isNull bool
		if at := len(b); t.size() == 0 {
			if b, isNull = w.appendText(b, r, i); !isNull && t.isTemporal() {
				b = appendTemporal(b[:at], t, b[at+1:])
			}
		} else if v := r.Value(i); v.Kind() == sql.KindNull {
			isNull = true
		} else {
			b = le.AppendUint64(b, bitsOf(v, t))[:at+t.size()]
		}
		if isNull {
			b[bitmap+(i+reserved)/8] |= 1 << ((i + reserved) % 8)
		}
	}
	return b
}

func bitsOf(v sql.Value, t fieldType) uint64 {
	switch {
	case t == typeFloat:
		return uint64(math.Float32bits(float32(v.Float())))
	case t == typeDouble:
		return math.Float64bits(v.Float())
	case v.Kind() == sql.KindUint:
		return v.Uint()
	}
	return uint64(v.Int())
}

// appendTemporal appends the binary form of a date or a time, given as text that may lie
// in b's spare room. Parts that are zero are left off the end.
func appendTemporal(b []byte, t fieldType, text []byte) []byte {
	negative := text[0] == '-'
	if negative {
		text = text[1:]
	}
	var parts [6]uint32
	var micros, weight uint32
	n := 0
	for _, c := range text {
		switch {
		case c == '.':
			weight = 100_000
		case c < '0' || c > '9':
			n++
		case weight > 0:
			micros, weight = micros+weight*uint32(c-'0'), weight/10
		default:
			parts[n] = parts[n]*10 + uint32(c-'0')
		}
	}
	at := len(b)
	if b = append(b, 0); t == typeTime {
		if parts[0]|parts[1]|parts[2]|micros == 0 {
			return b
		}
		if b = append(b, 0); negative {
			b[at+1] = 1
		}
		b = append(le.AppendUint32(b, parts[0]/24), byte(parts[0]%24), byte(parts[1]), byte(parts[2]))
	} else {
		b = append(le.AppendUint16(b, uint16(parts[0])), byte(parts[1]), byte(parts[2]))
		if parts[3]|parts[4]|parts[5]|micros != 0 {
			b = append(b, byte(parts[3]), byte(parts[4]), byte(parts[5]))
		}
	}
	if micros != 0 {
		b = le.AppendUint32(b, micros)
	}
	b[at] = byte(len(b) - at - 1)
	return b
}
