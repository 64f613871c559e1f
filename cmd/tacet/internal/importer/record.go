package importer

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// The limits on a record, which keep an unclosed quote from taking the whole file into memory.
const (
	maxRecordBytes = 64 << 20
	maxFields      = 1 << 16
)

// A place is where a field starts. The column counts fields, from 1.
type place struct{ line, column int }

type field struct {
	place
	text   string
	quoted bool
	null   bool // written \N, where backslashes escape
}

// A record is a line of fields, or several lines if a field has line breaks.
type record []field

func (r record) line() int { return r[0].line }

// filled counts the fields that are not empty.
func (r record) filled() (n int) {
	for _, f := range r {
		if f.null || strings.TrimSpace(f.text) != "" {
			n++
		}
	}
	return n
}

// A flaw is what is wrong or ambiguous at a place in the file.
type flaw struct {
	place
	name    string // of the column, if known
	message string
}

func (p place) flaw(format string, args ...any) error {
	return &flaw{place: p, message: fmt.Sprintf(format, args...)}
}

func (f *flaw) Error() string {
	switch {
	case f.column == 0:
		return fmt.Sprintf("line %d: %s", f.line, f.message)
	case f.name == "":
		return fmt.Sprintf("line %d, column %d: %s", f.line, f.column, f.message)
	}
	return fmt.Sprintf("line %d, column %d (%s): %s", f.line, f.column, f.name, f.message)
}

// A dialect says how text divides into fields.
type dialect struct {
	delimiter                 byte
	quotes, escapes, verbatim bool
	skip                      Lines
}

// A scanner reads records. Unlike encoding/csv it tells quoted fields from bare
// ones, ends lines at a lone CR, allows spaces around quotes, and bounds a record.
type scanner struct {
	dialect
	in      *bufio.Reader
	decoded bool // see source.text
	line    int  // the number of line ends passed
	sawUTF8 bool // some field has been more UTF-8 than not, beyond ASCII
	err     error

	text   []byte // of all fields of the record
	ends   []int
	record record
}

// next returns the next record that is not empty, or io.EOF. The next call reuses the slice.
func (s *scanner) next() (record, error) {
	for s.err == nil {
		if s.skip.has(s.line + 1) {
			for c := s.read(); s.err == nil && !s.endsLine(c); {
				c = s.read()
			}
			continue
		}
		if err := s.scanRecord(); err != nil {
			return nil, err
		}
		if s.record.filled() > 0 {
			return s.record, nil
		}
	}
	return nil, s.err
}

// read returns the next byte. At the end of the input it sets err and returns a line end.
func (s *scanner) read() byte {
	c, err := s.in.ReadByte()
	if err != nil {
		s.err = err
		return '\n'
	}
	return c
}

// accept reads c, if it comes next.
func (s *scanner) accept(c byte) bool {
	next, err := s.in.Peek(1)
	if err != nil || next[0] != c {
		return false
	}
	s.read()
	return true
}

// endsLine reports whether c starts a line end, and passes over it.
func (s *scanner) endsLine(c byte) bool {
	if c != '\n' && c != '\r' {
		return false
	}
	if c == '\r' {
		s.accept('\n')
	}
	s.line++
	return true
}

func (s *scanner) scanRecord() error {
	s.text, s.ends, s.record = s.text[:0], s.ends[:0], s.record[:0]
	for more := true; more; {
		f := field{place: place{s.line + 1, len(s.record) + 1}}
		var err error
		if more, err = s.scanField(&f); s.err != nil && !errors.Is(s.err, io.EOF) {
			return fmt.Errorf("cannot read past line %d: %w", f.line, s.err)
		} else if err != nil {
			return err
		} else if f.column > maxFields {
			return f.flaw("the line has more than %d fields", maxFields)
		}
		s.record, s.ends = append(s.record, f), append(s.ends, len(s.text))
	}
	all, start := string(s.text), 0
	ascii := !slices.ContainsFunc(s.text, func(c byte) bool { return c >= utf8.RuneSelf })
	for i, end := range s.ends {
		f := &s.record[i]
		f.text, start = all[start:end], end
		if !ascii {
			if err := s.checkText(f); err != nil {
				return err
			}
		}
		if !s.verbatim && !f.quoted {
			f.text = strings.TrimSpace(f.text)
		}
	}
	return nil
}

// scanField reads a field and what ends it, and reports whether the record goes on.
func (s *scanner) scanField(f *field) (more bool, err error) {
	for start, blank := len(s.text), true; ; {
		switch c := s.read(); {
		case c == s.delimiter:
			return true, nil
		case s.endsLine(c):
			return false, nil
		case f.quoted && (c == ' ' || c == '\t'):
		case f.quoted:
			return false, f.flaw("text follows the closing quotation mark; double the marks inside the field, " +
				"or pass --escapes if backslashes escape them, or --no-quotes if they are ordinary characters")
		case c == '"' && s.quotes && blank:
			s.text, f.quoted = s.text[:start], true
			if err := s.scanQuoted(f); err != nil {
				return false, err
			}
		case len(s.text) > maxRecordBytes:
			return false, f.flaw("the line is longer than %d MiB", maxRecordBytes>>20)
		case c == '\\' && s.escapes:
			f.null, blank = len(s.text) == start && s.accept('N'), false
			if !f.null {
				s.unescape()
			}
		default:
			if f.null { // the \N was only the start of the field
				s.text, f.null = append(s.text, 'N'), false
			}
			if s.text, blank = append(s.text, c), blank && c == ' '; !blank {
				s.copyOrdinary(s.delimiter)
			}
		}
	}
}

func (s *scanner) scanQuoted(f *field) error {
	for {
		switch c := s.read(); {
		case s.err != nil || len(s.text) > maxRecordBytes:
			return f.flaw("the quotation mark is not closed; pass --no-quotes if it is an ordinary character")
		case c == '"' && !s.accept('"'):
			return nil
		case c == '\\' && s.escapes:
			s.unescape()
		case c == '\r' && s.verbatim:
			s.text = append(s.text, c)
		case s.endsLine(c):
			s.text = append(s.text, '\n')
		default:
			s.text = append(s.text, c)
			s.copyOrdinary('"')
		}
	}
}

// copyOrdinary takes the buffered bytes before the next end, backslash or control character in one step.
func (s *scanner) copyOrdinary(end byte) {
	ahead, _ := s.in.Peek(s.in.Buffered()) // neither call can fail within what is buffered
	n := 0
	for n < len(ahead) && ahead[n] != end && ahead[n] != '\\' && ahead[n] > '\r' {
		n++
	}
	s.text = append(s.text, ahead[:n]...)
	_, _ = s.in.Discard(n)
}

func (s *scanner) unescape() {
	c := s.read()
	if i := strings.IndexByte("0bnrtZ", c); i >= 0 {
		c = "\x00\b\n\r\t\x1a"[i]
	} else if s.err != nil {
		c = '\\'
	} else if c == '\n' {
		s.line++
	}
	s.text = append(s.text, c)
}

// checkText refuses a field that is not in the encoding, and composes its accents.
func (s *scanner) checkText(f *field) error {
	good := strings.ToValidUTF8(f.text, "")
	valid := len(good) == len(f.text)
	s.sawUTF8 = s.sawUTF8 || len(good)-utf8.RuneCountInString(good) > len(f.text)-len(good)
	switch {
	case s.decoded && strings.ContainsRune(f.text, utf8.RuneError):
		return f.flaw("%s has bytes that the encoding does not define; name the right one with --encoding", excerpt(f.text))
	case !valid && s.sawUTF8:
		return f.flaw("%s has bytes that are not UTF-8, unlike the rest; correct it, or name the file's encoding with --encoding", excerpt(f.text))
	case !valid:
		western, _ := charmap.Windows1252.NewDecoder().String(f.text) // it replaces what it does not know
		return f.flaw("%s is not UTF-8; pass --encoding windows-1252 if it should read %s, or another code page, such as windows-1250, "+
			"windows-1251, macintosh, shift_jis or gbk", excerpt(f.text), excerpt(western))
	}
	if f.column == 1 {
		f.text = strings.TrimPrefix(f.text, byteOrderMark) // left by joining files
	}
	if !s.verbatim {
		f.text = norm.NFC.String(f.text)
	}
	return nil
}

// excerpt quotes text for a message.
func excerpt(text string) string {
	const most = 60
	if utf8.RuneCountInString(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return fmt.Sprintf("%q", text)
}
