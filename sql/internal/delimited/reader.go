package delimited

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// Format is the punctuation of a stream.
type Format struct {
	FieldEnd, LineEnd string // neither is empty
	LineStart         string // what precedes it is skipped, whole lines too
	Quote, Escape     string // one byte or none
}

// Field is a value of a record.
type Field struct {
	Text string
	Null bool
}

const (
	blockSize = 64 << 10
	// MaxRecord bounds the bytes of a record.
	MaxRecord = 64 << 20
)

// The faults of a stream.
var (
	ErrOpenQuote = errors.New("a quoted field is not closed")
	ErrTooLong   = fmt.Errorf("the row is longer than %d bytes; is a quote left open, or the line terminator wrong?", MaxRecord)

	errShort = errors.New("the block ends inside the record")
)

// Reader reads records.
type Reader struct {
	format    Format
	source    io.Reader
	maxFields int
	// plain and quoted mark the bytes that may be more than themselves, outside and inside quotes.
	plain, quoted [256]bool
	simple        bool   // FieldEnd is one byte, which starts no other mark
	lineMark      string // what Line counts

	buffer []byte
	block  string // read and not yet consumed
	atEnd  bool   // nothing follows block

	fields         []Field
	unescaped      []byte
	line, nextLine int64
}

// NewReader returns a reader that drops the fields of a record after the first maxFields.
func NewReader(source io.Reader, f Format, maxFields int) *Reader {
	r := &Reader{format: f, source: source, maxFields: maxFields, lineMark: f.LineEnd, nextLine: 1}
	if f.Escape == f.Quote { // a doubled quote is understood in any case
		r.format.Escape = ""
	}
	if strings.HasSuffix(f.LineEnd, "\n") {
		r.lineMark = "\n"
	}
	r.simple = len(f.FieldEnd) == 1 && f.FieldEnd != f.LineEnd[:1] && f.FieldEnd != f.Quote && f.FieldEnd != f.Escape
	r.plain[f.FieldEnd[0]], r.plain[f.LineEnd[0]] = true, true
	if f.Quote != "" {
		r.plain[f.Quote[0]], r.quoted[f.Quote[0]] = true, true
	}
	if escape := r.format.Escape; escape != "" {
		r.plain[escape[0]], r.quoted[escape[0]] = true, true
	}
	return r
}

// Line returns the line, from one, on which the record starts that Next last read or failed to.
func (r *Reader) Line() int64 { return r.line }

// SkipLine drops a line, in which quotes mean nothing. It returns io.EOF if there is none.
func (r *Reader) SkipLine() error {
	return r.take(func() (int, error) {
		s, f := r.block, &r.format
		for at := 0; at < len(s); at++ {
			if has(s[at:], f.Escape) {
				at++
			} else if has(s[at:], f.LineEnd) {
				return at + len(f.LineEnd), nil
			}
		}
		return len(s), r.short()
	})
}

// Next returns the fields of a record, or io.EOF. The slice is valid until the next call.
func (r *Reader) Next() ([]Field, error) {
	for prefix, found := r.format.LineStart, false; prefix != "" && !found; {
		err := r.take(func() (int, error) {
			at := strings.Index(r.block, prefix)
			if found = at >= 0; found {
				return at + len(prefix), nil
			}
			if r.atEnd {
				return len(r.block), nil
			}
			if skipped := len(r.block) - len(prefix); skipped > 0 {
				return skipped, nil
			}
			return 0, errShort
		})
		if err != nil {
			return nil, err
		}
	}
	err := r.take(r.record)
	return r.fields, err
}

// take consumes as much of the block as measure says, and reads on for as long as that is errShort.
func (r *Reader) take(measure func() (size int, err error)) error {
	for r.line = r.nextLine; ; {
		if r.block == "" && r.atEnd {
			return io.EOF
		}
		size, err := measure()
		if err == nil {
			r.nextLine += int64(strings.Count(r.block[:size], r.lineMark))
			r.block = r.block[size:]
			return nil
		}
		if errors.Is(err, errShort) {
			err = r.extend()
		}
		if err != nil {
			return err
		}
	}
}

// extend at least doubles the block, so that starting a long record over costs linear time.
func (r *Reader) extend() error {
	kept := len(r.block)
	if kept >= MaxRecord {
		return ErrTooLong
	}
	size := min(max(blockSize, 2*kept), MaxRecord)
	if len(r.buffer) < size {
		r.buffer = make([]byte, size)
	}
	filled := copy(r.buffer, r.block)
	// Not io.ReadFull, whose ErrUnexpectedEOF would hide that of a truncated source.
	for filled < size && !r.atEnd {
		n, err := r.source.Read(r.buffer[filled:size])
		if filled, r.atEnd = filled+n, err == io.EOF; err != nil && !r.atEnd {
			return err
		}
	}
	r.block = string(r.buffer[:filled])
	return nil
}

// short is the outcome of reaching the end of the block.
func (r *Reader) short() error {
	if r.atEnd {
		return nil
	}
	return errShort
}

func has(s, mark string) bool {
	return mark != "" && s != "" && s[0] == mark[0] && (len(mark) == 1 || strings.HasPrefix(s, mark))
}

// record splits the record at the start of the block.
func (r *Reader) record() (size int, err error) {
	r.fields = r.fields[:0]
	for rest, f := r.block, &r.format; ; rest = rest[len(f.FieldEnd):] {
		if r.simple {
			rest = r.simpleFields(rest)
		}
		var field Field
		if has(rest, f.Quote) {
			field, rest, err = r.quotedField(rest[1:])
		} else {
			field, rest = r.plainField(rest)
		}
		if err != nil {
			return 0, err
		}
		if len(r.fields) < r.maxFields {
			r.fields = append(r.fields, field)
		}
		if rest == "" {
			return len(r.block), r.short()
		}
		if has(rest, f.LineEnd) {
			return len(r.block) - len(rest) + len(f.LineEnd), nil
		}
	}
}

// simpleFields is a short cut for the fields at the start of s that hold nothing
// special and are followed by another. It returns the rest.
func (r *Reader) simpleFields(s string) string {
	start, end := 0, r.format.FieldEnd[0]
	for at := 0; at < len(s); at++ {
		if !r.plain[s[at]] {
			continue
		}
		if s[at] != end || len(r.fields) == r.maxFields {
			break
		}
		r.fields, start = append(r.fields, r.bare(s[start:at])), at+1
	}
	return s[start:]
}

// bare returns a field without quotes or escapes.
func (r *Reader) bare(s string) Field {
	return Field{Text: s, Null: s == "NULL" && r.format.Quote != ""}
}

// ends reports whether s is empty or starts with a terminator.
func (r *Reader) ends(s string) bool {
	return s == "" || has(s, r.format.FieldEnd) || has(s, r.format.LineEnd)
}

func (r *Reader) plainField(s string) (_ Field, rest string) {
	at, escaped := 0, false
	for ; ; at++ {
		for at < len(s) && !r.plain[s[at]] {
			at++
		}
		if has(s[at:], r.format.Escape) && at+1 < len(s) {
			at, escaped = at+1, true
		} else if r.ends(s[at:]) {
			break
		}
	}
	if escaped {
		return r.unescape(s[:at], ""), s[at:]
	}
	return r.bare(s[:at]), s[at:]
}

// quotedField reads on from an opening quote. A single quote closes the field only before a terminator.
func (r *Reader) quotedField(s string) (_ Field, rest string, err error) {
	quote, escaped := r.format.Quote, false
	for at := 0; at < len(s); at++ {
		switch {
		case !r.quoted[s[at]]:
		case s[at] != quote[0] || has(s[at+1:], quote):
			at, escaped = at+1, true
		case r.ends(s[at+1:]) && escaped:
			return r.unescape(s[:at], quote), s[at+1:], nil
		case r.ends(s[at+1:]):
			return Field{Text: s[:at]}, s[at+1:], nil
		}
	}
	if r.atEnd {
		return Field{}, "", ErrOpenQuote
	}
	return Field{}, "", errShort
}

// unescape resolves the escapes of a field, and its doubled quotes if it was quoted.
func (r *Reader) unescape(s, quote string) Field {
	escape := r.format.Escape
	if has(s, escape) && s[1:] == "N" {
		return Field{Null: true}
	}
	out := r.unescaped[:0]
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
	r.unescaped = out
	return Field{Text: string(out)}
}
