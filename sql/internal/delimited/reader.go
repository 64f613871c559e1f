package delimited

import (
	"cmp"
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

const (
	// BlockSize is small enough for a block to stay in a core's cache, with the values made of it.
	BlockSize = 64 << 10
	// maxRecord bounds the bytes of a record.
	maxRecord = 64 << 20
)

// The faults of a stream.
var (
	errOpenQuote = errors.New("a quoted field is not closed")
	errTooLong   = fmt.Errorf("the row is longer than %d bytes; is a quote left open, or the line terminator wrong?", maxRecord)

	errShort = errors.New("the block ends inside the record")
)

// syntax is a Format, prepared for reading. It is immutable.
type syntax struct {
	Format
	maxFields int
	// plain and quoted mark the bytes that may be more than themselves, outside and inside quotes.
	plain, quoted [256]bool
	simple        bool   // FieldEnd is one byte, and no two marks can overlap
	lineMark      string // what Line counts
}

func newSyntax(f Format, maxFields int) *syntax {
	if f.Escape == f.Quote { // a doubled quote is understood in any case
		f.Escape = ""
	}
	s := &syntax{Format: f, maxFields: maxFields, lineMark: f.LineEnd, simple: len(f.FieldEnd) == 1}
	if strings.HasSuffix(f.LineEnd, "\n") {
		s.lineMark = "\n"
	}
	marks := f.FieldEnd + f.LineEnd + f.Quote + f.Escape
	for i := range len(marks) {
		s.simple = s.simple && strings.IndexByte(marks, marks[i]) == i
	}
	s.plain[f.FieldEnd[0]], s.plain[f.LineEnd[0]] = true, true
	for _, c := range []byte(f.Quote + f.Escape) {
		s.plain[c], s.quoted[c] = true, true
	}
	return s
}

// Reader cuts a stream into blocks.
type Reader struct {
	source io.Reader
	buffer []byte
	rest   Block // read and not yet cut off; open until the stream has ended
}

// NewReader returns a reader whose blocks drop the fields of a record after the first maxFields.
func NewReader(source io.Reader, f Format, maxFields int) *Reader {
	return &Reader{source: source, rest: Block{syntax: newSyntax(f, maxFields), open: true, nextLine: 1}}
}

// Line returns the line, from one, that the reader has reached.
func (r *Reader) Line() int64 { return r.rest.nextLine }

// SkipLine drops a line, in which quotes mean nothing. It returns io.EOF if there is none.
func (r *Reader) SkipLine() error {
	_, err := r.cut((*Block).firstLine)
	return err
}

// Next returns a block of about BlockSize bytes unless a record is longer, or io.EOF.
func (r *Reader) Next() (Block, error) { return r.cut((*Block).wholeRecords) }

// cut takes as many bytes as measure says, and reads on for as long as that is none.
func (r *Reader) cut(measure func(*Block) int) (Block, error) {
	for rest := &r.rest; rest.text != "" || rest.open; {
		if size := measure(rest); size > 0 {
			b := Block{syntax: rest.syntax, text: rest.text[:size], nextLine: rest.nextLine}
			rest.consume(size)
			return b, nil
		}
		if err := r.extend(); err != nil {
			return Block{}, err
		}
	}
	return Block{}, io.EOF
}

// extend at least doubles the rest, so that starting a long record over costs linear time.
func (r *Reader) extend() error {
	kept := len(r.rest.text)
	if kept >= maxRecord {
		return errTooLong
	}
	size := min(max(BlockSize, 2*kept), maxRecord)
	if len(r.buffer) < size {
		r.buffer = make([]byte, size)
	}
	filled := copy(r.buffer, r.rest.text)
	// Not io.ReadFull, whose ErrUnexpectedEOF would hide that of a truncated source.
	for filled < size && r.rest.open {
		n, err := r.source.Read(r.buffer[filled:size])
		if filled, r.rest.open = filled+n, err != io.EOF; err != nil && r.rest.open {
			return err
		}
	}
	r.rest.text = string(r.buffer[:filled])
	return nil
}

func (b *Block) firstLine() (size int) {
	for at := 0; at < len(b.text); at++ {
		if has(b.text[at:], b.Escape) {
			at++
		} else if has(b.text[at:], b.LineEnd) {
			return at + len(b.LineEnd)
		}
	}
	if b.open {
		return 0
	}
	return len(b.text)
}

// wholeRecords returns the size of some records at the start of b.
func (b *Block) wholeRecords() (size int) {
	// Without quotes, a line's end is a record's unless it is escaped. Otherwise all must be split to tell.
	if s := b.text[:min(len(b.text), BlockSize)]; b.simple && b.LineStart == "" && !holds(s, b.Quote) {
		if end := strings.LastIndex(s, b.LineEnd); end > 0 && !has(s[end-1:], b.Escape) {
			return end + len(b.LineEnd)
		}
	}
	for probe := *b; size < BlockSize; size = len(b.text) - len(probe.text) {
		if _, err := probe.Next(); err != nil {
			return cmp.Or(size, b.noRecord())
		}
	}
	return size
}

// noRecord returns how much can be cut off a block that has no whole record.
func (b *Block) noRecord() (size int) {
	if !b.open { // whoever reads it will meet the same fault, if any
		return len(b.text)
	}
	if at := strings.Index(b.text, b.LineStart); at >= 0 {
		return at
	}
	return max(len(b.text)-len(b.LineStart), 0)
}
