package parse

import (
	"slices"
	"strconv"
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
)

// mysqlVersion decides which /*!NNNNN comments hold code.
const mysqlVersion = 80099

var errTooDeep = sqlerr.TooComplex.New("The statement nests deeper than %d levels", maxDepth)

// screened is a text that is safe to parse.
type screened struct {
	text       string // with comments blanked out and words respelled, at unchanged offsets
	written    string // as it came
	markers    []int  // the offset of each ?, which the parser does not number
	hasComment bool
	consistent bool // has CONSISTENT SNAPSHOT, which the parser drops
}

// level measures one pair of parentheses.
type level struct {
	chain   int   // tokens since the last comma
	inner   int   // the longest path through parentheses closed since then
	longest int   // the longest path through the items before that comma
	opener  token // the token before the parenthesis
}

func (l level) path() int { return max(l.longest, l.chain+l.inner) }

type token struct {
	text string
	at   int
}

func (t token) is(word string) bool { return strings.EqualFold(t.text, word) }

type screener struct {
	screened
	edited      []byte // a copy of text, made at the first change
	levels      []level
	rowsAt      int      // the offset of ROWS in IGNORE n ROWS, if any
	recent      [3]token // the last tokens, latest first
	inCode      bool     // inside /*! */
	run, joined int      // the bytes of the latest adjacent strings, and those that joining copies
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
	case startsLineComment(rest):
		line, _, _ := strings.Cut(rest, "\n")
		size = len(line)
	case s.inCode && strings.HasPrefix(rest, "*/"):
		size, s.inCode = 2, false
	case strings.HasPrefix(rest, "/*"):
		if size = codeOpening(rest); size > 0 {
			s.inCode = true
		} else if size = strings.Index(rest[2:], "*/") + 4; size < 4 {
			return 0, errOpenComment
		} else if rest[2] == '+' {
			err = checkHints(rest[:size])
		}
	default:
		return 0, nil
	}
	s.hasComment = true
	s.blank(at, size)
	return size, err
}

func startsLineComment(rest string) bool {
	return rest[0] == '#' || strings.HasPrefix(rest, "--") && (len(rest) == 2 || isSpace(rest[2]) || rest[2] == 0x85 || rest[2] == 0xA0)
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

// codeOpening returns the size of the /*! and version that start a comment
// whose content MySQL would run, or else zero.
func codeOpening(comment string) int {
	rest, ok := strings.CutPrefix(comment, "/*!")
	if !ok {
		return 0
	}
	digits := len(rest) - len(strings.TrimLeft(rest, "0123456789"))
	if digits < 5 {
		return 3
	}
	if version, err := strconv.Atoi(rest[:digits]); err != nil || version > mysqlVersion {
		return 0
	}
	return 3 + digits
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

func isWord(c byte) bool {
	return c >= 0x80 || c == '_' || c == '$' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

// tokenSize measures the word, quoted text or single symbol that rest starts with.
func tokenSize(rest string) int {
	size := 1
	switch first := rest[0]; {
	case isWord(first):
		for size < len(rest) && isWord(rest[size]) {
			size++
		}
	case first == '\'' || first == '"' || first == '`':
		for size < len(rest) && rest[size] != first {
			if rest[size] == '\\' && first != '`' {
				size++
			}
			size++
		}
		size++
	}
	return min(size, len(rest))
}

func (s *screener) token(t token) error {
	top := &s.levels[len(s.levels)-1]
	top.chain++
	if err := s.mend(t, top); err != nil {
		return err
	}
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
	case t.text == "?":
		if s.markers = append(s.markers, t.at); len(s.markers) > maxParams {
			return sqlerr.TooManyParams.New("The statement has more than %d placeholders", maxParams)
		}
	}
	s.recent = [...]token{t, s.recent[0], s.recent[1]}
	if top.path() > maxChain {
		return sqlerr.TooComplex.New("The statement has an expression of more than %d tokens", maxChain)
	}
	return nil
}

func isString(t token) bool { return t.text != "" && (t.text[0] == '\'' || t.text[0] == '"') }

// join counts the cost of a string that follows another, unless a doubled quote makes them one.
func (s *screener) join(t token) error {
	if last := s.recent[0]; !isString(last) {
		s.run = 0
	} else if last.at+len(last.text) < t.at || last.text[0] != t.text[0] {
		s.joined += s.run
	}
	if s.run += len(t.text); s.joined > maxJoined {
		return sqlerr.TooComplex.New("The statement has too many adjacent strings")
	}
	return nil
}

// integerCast is the function that CAST(x AS INTEGER) is respelled as. It is as long as CAST.
const integerCast = "int$"

// mend deals with the phrases, ending at t, that the parser misreads, drops or rejects.
func (s *screener) mend(t token, top *level) error {
	switch last, before := s.recent[0], s.recent[1]; {
	case last.is("FULL") && (t.is("JOIN") || t.is("OUTER")): // it takes FULL for an alias
		return sqlerr.Unsupported("FULL JOIN")
	case last.is("CONSISTENT") && t.is("SNAPSHOT"):
		s.consistent = true
	case top.chain == 2 && t.is("WORK") && (last.is("BEGIN") || last.is("COMMIT") || last.is("ROLLBACK")):
		s.blank(t.at, len(t.text))
	case t.text == ")" && top.opener.is("CAST") && before.is("AS") && (last.is("INT") || last.is("INTEGER")):
		s.blank(before.at, t.at-before.at)
		copy(s.edited[top.opener.at:], integerCast)
	case t.is("NCHAR") && last.is("AS") && top.opener.is("CAST"):
		s.blank(t.at, len("N"))
	case t.is("ROWS") && before.is("IGNORE") && strings.Trim(last.text, "0123456789") == "":
		s.rowsAt = t.at
	}
	return nil
}
