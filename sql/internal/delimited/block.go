package delimited

import (
	"encoding/binary"
	"io"
	"math/bits"
	"strings"
)

// Field is a value of a record.
type Field struct {
	Text string
	Null bool
}

// Block is some records of a stream. Different goroutines may read different blocks.
type Block struct {
	*syntax
	text           string // not yet consumed
	open           bool   // the text may end inside a record
	line, nextLine int64

	fields    []Field
	unescaped []byte
}

// Size returns the bytes that are left.
func (b *Block) Size() int { return len(b.text) }

// Line returns the line of the stream, from one, on which the record starts that Next last read or failed to.
func (b *Block) Line() int64 { return b.line }

// Next returns the fields of a record, or io.EOF. The slice is valid until the next call.
func (b *Block) Next() ([]Field, error) {
	if b.LineStart != "" {
		at := strings.Index(b.text, b.LineStart)
		if at < 0 {
			return nil, io.EOF
		}
		b.consume(at + len(b.LineStart))
	}
	if b.line = b.nextLine; b.text == "" {
		return nil, io.EOF
	}
	size, err := b.record()
	if err != nil {
		return nil, err
	}
	b.consume(size)
	return b.fields, nil
}

func (b *Block) consume(size int) {
	b.nextLine += int64(strings.Count(b.text[:size], b.lineMark))
	b.text = b.text[size:]
}

// short is the outcome of reaching the end of the block.
func (b *Block) short() error {
	if !b.open {
		return nil
	}
	return errShort
}

func holds(s, mark string) bool { return mark != "" && strings.IndexByte(s, mark[0]) >= 0 }

func has(s, mark string) bool {
	return mark != "" && s != "" && s[0] == mark[0] && (len(mark) == 1 || strings.HasPrefix(s, mark))
}

// record splits the record at the start of the block.
func (b *Block) record() (size int, err error) {
	if b.fields = b.fields[:0]; b.simple {
		if size := b.simpleRecord(); size > 0 {
			return size, nil
		}
	}
	for rest, f := b.text, &b.Format; ; rest = rest[len(f.FieldEnd):] {
		var field Field
		if has(rest, f.Quote) {
			field, rest, err = b.quotedField(rest[1:])
		} else {
			field, rest = b.plainField(rest)
		}
		if err != nil {
			return 0, err
		}
		if len(b.fields) < b.maxFields {
			b.fields = append(b.fields, field)
		}
		if rest == "" {
			return len(b.text), b.short()
		}
		if has(rest, f.LineEnd) {
			return len(b.text) - len(rest) + len(f.LineEnd), nil
		}
	}
}

// simpleRecord is a short cut for a line without quotes and escapes. It returns zero for any other.
func (b *Block) simpleRecord() (size int) {
	s := b.text
	end := strings.Index(s, b.LineEnd)
	if end < 0 || end+wordSize > len(s) || holds(s[:end], b.Quote) || holds(s[:end], b.Escape) {
		return 0
	}
	fields, start := b.fields, 0
	for base := 0; base < end; base += 64 {
		for marks := find(s[base:], min(end-base, 64), b.FieldEnd[0]); marks != 0 && len(fields) < b.maxFields; marks &= marks - 1 {
			at := base + bits.TrailingZeros64(marks)
			fields, start = append(fields, b.bare(s[start:at])), at+1
		}
	}
	if len(fields) < b.maxFields {
		fields = append(fields, b.bare(s[start:end]))
	}
	b.fields = fields
	return end + len(b.LineEnd)
}

const wordSize = 8

// find returns a bit for each c among the first n bytes of s, which is a word longer. It
// has no branch that depends on the text, since a wrong guess costs as much as a field.
func find(s string, n int, c byte) (marks uint64) {
	const ones, low7, gather = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x0002040810204081
	for at := 0; at < n; at += wordSize {
		x := binary.LittleEndian.Uint64([]byte(s[at:at+wordSize])) ^ ones*uint64(c)
		zeros := ^(x&low7 + low7 | x | low7) // the top bit of each byte that is zero
		marks |= zeros * gather >> 56 << (at & 63)
	}
	return marks & (1<<n - 1)
}

// bare returns a field without quotes or escapes.
func (b *Block) bare(s string) Field {
	return Field{Text: s, Null: b.Quote != "" && s == "NULL"}
}

// ends reports whether s is empty or starts with a terminator.
func (b *Block) ends(s string) bool {
	return s == "" || has(s, b.FieldEnd) || has(s, b.LineEnd)
}

func (b *Block) plainField(s string) (_ Field, rest string) {
	at, escaped := 0, false
	for ; ; at++ {
		for at < len(s) && !b.plain[s[at]] {
			at++
		}
		if has(s[at:], b.Escape) && at+1 < len(s) {
			at, escaped = at+1, true
		} else if b.ends(s[at:]) {
			break
		}
	}
	if escaped {
		return b.unescape(s[:at], ""), s[at:]
	}
	return b.bare(s[:at]), s[at:]
}

// quotedField reads on from an opening quote. A single quote closes the field only before a terminator.
func (b *Block) quotedField(s string) (_ Field, rest string, err error) {
	quote, escaped := b.Quote, false
	for at := 0; at < len(s); at++ {
		switch {
		case !b.quoted[s[at]]:
		case s[at] != quote[0] || has(s[at+1:], quote):
			at, escaped = at+1, true
		case b.ends(s[at+1:]) && escaped:
			return b.unescape(s[:at], quote), s[at+1:], nil
		case b.ends(s[at+1:]):
			return Field{Text: s[:at]}, s[at+1:], nil
		}
	}
	if !b.open {
		return Field{}, "", errOpenQuote
	}
	return Field{}, "", errShort
}

// unescape resolves the escapes of a field, and its doubled quotes if it was quoted.
func (b *Block) unescape(s, quote string) Field {
	escape := b.Escape
	if has(s, escape) && s[1:] == "N" {
		return Field{Null: true}
	}
	out := b.unescaped[:0]
	for at := 0; at < len(s); at++ {
		c := s[at]
		if at+1 < len(s) && has(s[at:], escape) {
			at++
			c = s[at]
			if i := strings.IndexByte("0bnrtZ", c); i >= 0 {
				c = "\x00\b\n\r\t\x1a"[i]
			}
		} else if has(s[at:], quote) && has(s[at+1:], quote) {
			at++
		}
		out = append(out, c)
	}
	b.unescaped = out
	return Field{Text: string(out)}
}
