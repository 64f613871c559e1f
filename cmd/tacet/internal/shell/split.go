package shell

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// maxStatementBytes is the engine's limit. Here it keeps an unclosed quote from taking a whole dump into memory.
const maxStatementBytes = 64 << 20

var errTooLong = errors.New("the statement or its line is longer than 64 MiB")

// A statement is SQL text with the line on which it starts.
type statement struct {
	text     string
	line     int
	vertical bool // it ended in \G
}

// A splitter cuts lines of input into statements, at the delimiters that are outside
// quotes and comments. It drops the comments between statements.
type splitter struct {
	delimiter string // a semicolon if empty
	line      int
	current   strings.Builder
	start     int    // the line of current
	closer    string // what ends the quote or comment that is open
}

// idle reports whether nothing is unfinished.
func (s *splitter) idle() bool { return s.current.Len() == 0 && s.closer == "" }

// reset forgets what is unfinished.
func (s *splitter) reset() {
	s.current.Reset()
	s.closer = ""
}

// completes reports whether nothing would be unfinished after line.
func (s *splitter) completes(line string) bool {
	if command, _ := s.command(line); command != nil {
		return true
	}
	trial := splitter{delimiter: s.delimiter, closer: s.closer}
	if s.current.Len() > 0 {
		trial.current.WriteByte(' ')
	}
	_, err := trial.feed(line + "\n")
	return err != nil || trial.idle()
}

// feed takes the next line, with its line break, and returns the statements that it completes.
func (s *splitter) feed(line string) (done []statement, err error) {
	s.line++
	delimiter := cmp.Or(s.delimiter, ";")
	for line != "" {
		switch {
		case s.closer != "":
		case strings.HasPrefix(line, delimiter):
			done, line = append(done, s.take(false)...), line[len(delimiter):]
			continue
		case strings.HasPrefix(line, `\G`), strings.HasPrefix(line, `\g`):
			done, line = append(done, s.take(line[1] == 'G')...), line[2:]
			continue
		case strings.HasPrefix(line, `\c`):
			s.reset()
			line = line[2:]
			continue
		}
		if s.idle() {
			s.start = s.line
		}
		n, significant := s.scan(line)
		if significant || s.current.Len() > 0 {
			s.current.WriteString(line[:n])
		}
		line = line[n:]
	}
	if s.current.Len() > maxStatementBytes {
		return done, errTooLong
	}
	return done, nil
}

// scan steps over the first n bytes of text, and reports whether they can start a statement.
// A doubled quote needs no case of its own: it closes the string and opens another.
func (s *splitter) scan(text string) (n int, significant bool) {
	switch {
	case s.closer != "" && strings.HasPrefix(text, s.closer):
		n, s.closer = len(s.closer), ""
		return n, false
	case (s.closer == "'" || s.closer == `"`) && text[0] == '\\':
		return min(2, len(text)), false
	case s.closer != "":
		return 1, false
	case text[0] == '\'' || text[0] == '"' || text[0] == '`':
		s.closer = text[:1]
		return 1, true
	case strings.HasPrefix(text, "/*"):
		s.closer = "*/"
		return 2, strings.HasPrefix(text, "/*!") // MySQL executes those
	case startsLineComment(text):
		return len(text), false
	}
	return 1, text[0] > ' '
}

func startsLineComment(text string) bool {
	return text[0] == '#' || strings.HasPrefix(text, "--") && (len(text) == 2 || text[2] <= ' ')
}

// take returns the current statement, unless it is empty.
func (s *splitter) take(vertical bool) []statement {
	text := s.current.String()
	s.current.Reset()
	if text == "" {
		return nil
	}
	return []statement{{text, s.start, vertical}}
}

// finish returns the last statement, which needs no semicolon.
func (s *splitter) finish() ([]statement, error) {
	if s.closer != "" {
		return nil, fmt.Errorf("the input ends before the closing %s", s.closer)
	}
	return s.take(false), nil
}
