package parse

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
)

// The limits on a statement.
const (
	maxBytes  = 64 << 20
	maxTokens = 1 << 21
	maxParams = 65535
	maxDepth  = 1000
	maxList   = 4096 // keys to order, group or partition by, or assignments
	// maxChain bounds the tokens that can lie on one path down the parser's
	// tree, which it walks recursively. Long chains of AND and OR stay legal.
	maxChain = 200_000
	// maxJoined bounds the bytes that the parser copies as it joins adjacent strings, one by one.
	maxJoined = 1 << 28
	// maxJoins is above what binds. For each join without a condition, the parser walks down those after it.
	maxJoins = 4096
)

var errTooDeep = sqlerr.TooComplex.New("The statement nests deeper than %d levels", maxDepth)

// screened is a text that is safe to parse.
type screened struct {
	text          string // with comments blanked out and words respelled, at unchanged offsets
	written       string // as it came
	markers       []int  // the offset of each ?, which the parser does not number
	hasComment    bool
	consistent    bool            // has CONSISTENT SNAPSHOT, which the parser drops
	droppedChecks []string        // named by DROP CHECK, which the parser reads as DROP CONSTRAINT
	national      map[string]bool // the columns that are NCHAR or NVARCHAR, which the parser reads as CHAR and VARCHAR
}

// level measures one pair of parentheses.
type level struct {
	chain   int   // tokens since the last comma
	inner   int   // the longest path through parentheses closed since then
	longest int   // the longest path through the items before that comma
	opener  token // the token before the parenthesis
	having  bool  // the clause is HAVING
}

func (l level) path() int { return max(l.longest, l.chain+l.inner) }

type screener struct {
	screened
	edited      []byte // a copy of text, made at the first change
	levels      []level
	rowsAt      int      // the offset of ROWS in IGNORE n ROWS, if any
	verb        token    // the first token
	recent      [4]token // the last tokens, latest first
	joins       int
	inCode      bool // inside /*! */
	run, joined int  // the bytes of the latest adjacent strings, and those that joining copies
}

func screen(text string) (screened, error) {
	if len(text) > maxBytes {
		return screened{}, sqlerr.TooLarge.New("The statement is longer than %d bytes", maxBytes)
	}
	s := screener{screened: screened{text: text, written: text}, levels: make([]level, 1, 8)}
	for at, tokens := 0, 0; at < len(text); {
		size, err := s.skip(at)
		if size == 0 && err == nil {
			size = tokenSize(text[at:])
			err = s.token(token{text[at : at+size], at})
			tokens++
		}
		if err != nil {
			return screened{}, err
		}
		if at += size; tokens > maxTokens {
			return screened{}, sqlerr.TooLarge.New("The statement has more than %d tokens", maxTokens)
		}
	}
	if s.inCode {
		return screened{}, errOpenComment
	}
	if s.edited != nil {
		s.text = string(s.edited)
	}
	if s.rowsAt > 0 { // the one change that moves what follows, by a byte
		s.text = s.text[:s.rowsAt] + "LINES" + s.text[s.rowsAt+len("ROWS"):]
		moved, _ := slices.BinarySearch(s.markers, s.rowsAt)
		for i := range s.markers[moved:] {
			s.markers[moved+i]++
		}
	}
	return s.screened, nil
}

var errOpenComment = sqlerr.Syntax.New("You have an error in your SQL syntax: a comment is not closed")

// skip returns the size of the space or comment at an offset, and blanks a comment out.
func (s *screener) skip(at int) (size int, err error) {
	switch rest := s.text[at:]; {
	case isSpace(rest[0]):
		return 1, nil
	case s.inCode && strings.HasPrefix(rest, "*/"):
		size, s.inCode = 2, false
	case codeOpening(rest) > 0:
		size, s.inCode = codeOpening(rest), true
	default:
		if size = blankSize(rest); size == 0 {
			return 0, nil
		} else if size < 0 {
			return 0, errOpenComment
		} else if strings.HasPrefix(rest, "/*+") {
			err = checkHints(rest[:size])
		}
	}
	if strings.HasSuffix(s.text[:at], "--") { // which a blank would make the start of a comment
		return 0, sqlerr.Unsupported("a comment directly after two minus signs")
	}
	s.hasComment = true
	s.blank(at, size)
	return size, err
}

func (s *screener) blank(at, size int) {
	if s.edited == nil {
		s.edited = []byte(s.text)
	}
	for i := at; i < at+size; i++ {
		if s.edited[i] != '\n' {
			s.edited[i] = ' '
		}
	}
}

func (s *screener) token(t token) error {
	top := &s.levels[len(s.levels)-1]
	if top.chain++; s.verb.text == "" {
		s.verb = t
	}
	if isWord(t.text[0]) && s.qualified(t) {
		t.text = "name" // whatever keyword it spells
	}
	if err := s.misread(t, top); err != nil {
		return err
	}
	s.mend(t, top)
	switch {
	case t.text == ",":
		*top = level{longest: top.path(), opener: top.opener}
	case t.text == "(":
		if s.levels = append(s.levels, level{opener: s.recent[0]}); len(s.levels) > maxDepth {
			return errTooDeep
		}
	case t.text == ")" && len(s.levels) > 1:
		closed := top.path()
		s.levels = s.levels[:len(s.levels)-1]
		top = &s.levels[len(s.levels)-1]
		top.inner = max(top.inner, closed)
	case isString(t):
		if err := s.join(t); err != nil {
			return err
		}
	case t.is("JOIN"):
		if s.joins++; s.joins > maxJoins {
			return sqlerr.TooManyTables.New("Too many tables; the statement has more than %d joins", maxJoins)
		}
	case t.text == "?":
		if s.markers = append(s.markers, t.at); len(s.markers) > maxParams {
			return sqlerr.TooManyParams.New("The statement has more than %d placeholders", maxParams)
		}
	}
	s.recent = [...]token{t, s.recent[0], s.recent[1], s.recent[2]}
	if top.path() > maxChain {
		return sqlerr.TooComplex.New("The statement has an expression of more than %d tokens", maxChain)
	}
	return nil
}

// join counts the cost of a string that follows another.
func (s *screener) join(t token) error {
	if !isString(s.recent[0]) {
		s.run = 0
	}
	s.joined += s.run
	if s.run += len(t.text); s.joined > maxJoined {
		return sqlerr.TooComplex.New("The statement has too many adjacent strings")
	}
	return nil
}
