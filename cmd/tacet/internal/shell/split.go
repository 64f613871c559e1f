package shell

import (
	"fmt"
	"strings"
)

// A statement is SQL text with the line on which it starts.
type statement struct {
	text string
	line int
}

// A splitter cuts lines of input into statements, at the semicolons that are outside
// quotes and comments. It drops the comments between statements.
type splitter struct {
	line    int
	current strings.Builder
	start   int    // the line of current
	closer  string // what ends the quote or comment that is open
}

// idle reports whether nothing is unfinished.
func (s *splitter) idle() bool { return s.current.Len() == 0 && s.closer == "" }

// feed takes the next line, with its line break, and returns the statements that it completes.
func (s *splitter) feed(line string) (done []statement) {
	if s.line++; s.line == 1 {
		line = strings.TrimPrefix(line, "\uFEFF")
	}
	for line != "" {
		if s.closer == "" && line[0] == ';' {
			done, line = append(done, s.take()...), line[1:]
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
	return done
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
	case text[0] == '#' || strings.HasPrefix(text, "--") && (len(text) == 2 || text[2] <= ' '):
		return len(text), false
	}
	return 1, text[0] > ' '
}

// take returns the current statement, unless it is empty.
func (s *splitter) take() []statement {
	text := s.current.String()
	s.current.Reset()
	if text == "" {
		return nil
	}
	return []statement{{text, s.start}}
}

// finish returns the last statement, which needs no semicolon.
func (s *splitter) finish() ([]statement, error) {
	if s.closer != "" {
		return nil, fmt.Errorf("line %d: the input ends before the closing %s", s.start, s.closer)
	}
	return s.take(), nil
}
