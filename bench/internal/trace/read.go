package trace

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
)

const (
	maxLine = 64 << 10
	// maxCount is 512 MiB of pages, far beyond any one request to a device.
	maxCount = 1 << 16

	gzipMagic     = "\x1f\x8b"
	byteOrderMark = "\xef\xbb\xbf"
	letters       = string(buffer.Read) + string(buffer.Write) + string(buffer.Modify) + string(buffer.Create) +
		string(buffer.Scan) + string(buffer.ColdScan) + string(buffer.Checkpoint)
)

// Read parses a trace, which errors call name. If it is an engine's recording that
// breaks off, as after a kill, the whole lines are kept and Warning is set.
func Read(source io.Reader, name string) (*Trace, error) {
	in := bufio.NewReaderSize(source, maxLine)
	if start, _ := in.Peek(len(gzipMagic)); string(start) == gzipMagic { // an error comes again below
		zip, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("%s: the gzip header is damaged: %w", name, err)
		}
		in = bufio.NewReaderSize(zip, maxLine)
	}
	p := parser{Trace: &Trace{Name: name}, isRecording: true}
	if err := p.readLines(in); err != nil {
		return nil, fmt.Errorf("%s, line %d: %w", name, p.line, err)
	}
	if p.accesses == 0 {
		return nil, fmt.Errorf("%s holds no page accesses", name)
	}
	return p.Trace, nil
}

type parser struct {
	*Trace
	line int
	// isRecording holds while every line has started as the engine's do.
	isRecording bool
	fields      [][]byte
	batch       []device.PageID
}

func (p *parser) readLines(in *bufio.Reader) error {
	for p.line = 1; ; p.line++ {
		text, err := in.ReadSlice('\n')
		if p.line == 1 {
			text = bytes.TrimPrefix(text, []byte(byteOrderMark))
			if err := checkFormat(text); err != nil {
				return err
			}
		}
		if len(text) > 0 && strings.IndexByte(letters, text[0]) < 0 {
			p.isRecording = false
		}
		if err != nil {
			return p.end(text, err)
		}
		if err := p.parse(text); err != nil {
			return err
		}
	}
}

// checkFormat reads the first line with which a later format is to announce itself. Format 1 needs none.
func checkFormat(line []byte) error {
	var format uint32
	if _, err := fmt.Sscanf(string(line), "# Tacet trace, format %d", &format); err == nil && format > 1 {
		return fmt.Errorf("the trace has format %d, and this Tacet reads format 1: %w", format, device.ErrNewerFormat)
	}
	return nil
}

// end deals with what follows the last line break.
func (p *parser) end(text []byte, cause error) error {
	mayBeCut := p.isRecording && p.accesses > 0
	warn := func(what string) { p.Warning = fmt.Sprintf("%s, line %d: %s", p.Name, p.line, what) }
	const dropped = "the recording breaks off, as after a kill; the lines before this one are used"
	switch {
	case errors.Is(cause, bufio.ErrBufferFull):
		if err := checkText(text); err != nil {
			return err
		}
		return fmt.Errorf("the line is longer than %d bytes", maxLine)
	case errors.Is(cause, io.ErrUnexpectedEOF) && mayBeCut:
		warn("the gzip data is truncated: " + dropped)
		return nil
	case errors.Is(cause, io.ErrUnexpectedEOF):
		return errors.New("the gzip data is truncated")
	case !errors.Is(cause, io.EOF):
		return cause
	case len(text) == 0 || !mayBeCut:
		return p.parse(text)
	case len(bytes.TrimSpace(text)) == 1 && buffer.Op(text[0]) != buffer.Checkpoint:
		warn(dropped)
		return nil
	}
	warn("the line has no end, so the recording may have been cut short")
	return p.parse(text)
}

func checkText(text []byte) error {
	for _, c := range text {
		if c < ' ' && !isSpace(c) {
			return fmt.Errorf("this is binary data, with the byte 0x%02x, and not a trace in ASCII or UTF-8", c)
		}
	}
	return nil
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func (p *parser) parse(text []byte) error {
	p.split(text)
	err := p.parseFields()
	if err != nil {
		if binary := checkText(text); binary != nil {
			return binary
		}
	}
	return err
}

// split finds the fields before any comment, without allocating.
func (p *parser) split(text []byte) {
	text, _, _ = bytes.Cut(text, []byte("#"))
	p.fields = p.fields[:0]
	for start, i := 0, 0; i <= len(text); i++ {
		if i == len(text) || isSpace(text[i]) {
			if i > start {
				p.fields = append(p.fields, text[start:i])
			}
			start = i + 1
		}
	}
}

func (p *parser) parseFields() error {
	if len(p.fields) == 0 {
		return nil
	}
	first := p.fields[0]
	if _, ok := number(first); !ok {
		const lowerCase = 'a' - 'A'
		if len(first) > 1 || strings.IndexByte(letters, first[0]|lowerCase) < 0 {
			return fmt.Errorf("%.20q is neither a page number nor one of the letters %s", first, letters)
		}
		return p.parseStep(buffer.Op(first[0]|lowerCase), p.fields[1:])
	}
	switch len(p.fields) {
	case 1:
		return p.parseStep(buffer.Read, p.fields)
	case 4:
		return p.parseARC()
	}
	return fmt.Errorf("a line without a letter has one page number or the four numbers of ARC's format, not %d fields", len(p.fields))
}

func (p *parser) parseStep(op buffer.Op, fields [][]byte) error {
	if op == buffer.Checkpoint && len(fields) > 0 {
		return fmt.Errorf("%c is a checkpoint, and takes no pages", op)
	} else if op != buffer.Checkpoint && len(fields) == 0 {
		return fmt.Errorf("%c needs a page number", op)
	}
	p.batch = p.batch[:0]
	for _, field := range fields {
		page, err := pageNumber(field)
		if err != nil {
			return err
		}
		p.batch = append(p.batch, page)
	}
	return p.Append(op, p.batch...)
}

func (p *parser) parseARC() error {
	first, err := pageNumber(p.fields[0])
	if err != nil {
		return err
	}
	count, ok := number(p.fields[1])
	if !ok || count < 1 || count > maxCount {
		return fmt.Errorf("the count %.20q is not a number from 1 to %d", p.fields[1], maxCount)
	}
	if last := uint64(first) + count - 1; last > math.MaxUint32 {
		return fmt.Errorf("the last page, %d, does not fit in 32 bits", last)
	}
	for _, ignored := range p.fields[2:] {
		if _, ok := number(ignored); !ok {
			return fmt.Errorf("%.20q is not a number, and ARC's format has four", ignored)
		}
	}
	p.batch = p.batch[:0]
	for i := range device.PageID(count) {
		p.batch = append(p.batch, first+i)
	}
	return p.Append(buffer.Read, p.batch...)
}

func pageNumber(field []byte) (device.PageID, error) {
	n, ok := number(field)
	if !ok {
		return 0, fmt.Errorf("%.20q is not a page number", field)
	} else if n > math.MaxUint32 {
		return 0, fmt.Errorf("the page %.24s does not fit in 32 bits", field)
	}
	return device.PageID(n), nil
}

// number reads decimal digits. What is beyond 32 bits comes out as 1<<32.
func number(field []byte) (n uint64, ok bool) {
	for _, c := range field {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = min(10*n+uint64(c-'0'), 1<<32)
	}
	return n, true
}
