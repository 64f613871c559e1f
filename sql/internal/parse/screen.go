package parse

import (
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
)

// The limits on a statement.
const (
	maxBytes  = 64 << 20
	maxTokens = 1 << 20
	maxParams = 65535
	maxDepth  = 1000
	// maxChain bounds the tokens that can lie on one path down the parser's
	// tree, which it walks recursively. Long chains of AND and OR stay legal.
	maxChain = 200_000
)

// mysqlVersion decides which /*!NNNNN comments hold code.
const mysqlVersion = 80099

var errTooDeep = sqlerr.TooComplex.New("The statement nests deeper than %d levels", maxDepth)

// screened is a text that is safe to parse.
type screened struct {
	text       string // with comments blanked out, so that offsets are unchanged
	markers    []int  // the offset of each ?, which the parser does not number
	hasComment bool
	consistent bool // has CONSISTENT SNAPSHOT, which the parser drops
}

// level measures one pair of parentheses.
type level struct {
	chain   int // tokens since the last comma
	inner   int // the longest path through parentheses closed since then
	longest int // the longest path through the items before that comma
}

func (l level) path() int { return max(l.longest, l.chain+l.inner) }

type screener struct {
	screened
	edited   []byte // a copy of text, made at the first change
	levels   []level
	previous string // the last token
	inCode   bool   // inside /*! */
}

func screen(text string) (screened, error) {
	if len(text) > maxBytes {
		return screened{}, sqlerr.TooLarge.New("The statement is longer than %d bytes", maxBytes)
	}
	s := screener{screened: screened{text: text}, levels: make([]level, 1, 8)}
	for at, tokens := 0, 0; at < len(text); {
		size, err := s.skip(at)
		if size == 0 && err == nil {
			size = tokenSize(text[at:])
			err = s.token(at, text[at:at+size])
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
	return s.screened, nil
}

var errOpenComment = sqlerr.Syntax.New("You have an error in your SQL syntax: a comment is not closed")

// skip returns the size of the space or comment at an offset, and blanks a comment out.
func (s *screener) skip(at int) (size int, err error) {
	switch rest := s.text[at:]; {
	case isSpace(rest[0]):
		return 1, nil
	case rest[0] == '#' || strings.HasPrefix(rest, "--") && (len(rest) == 2 || isSpace(rest[2]) || rest[2] == 0x85 || rest[2] == 0xA0):
		line, _, _ := strings.Cut(rest, "\n")
		size = len(line)
	case s.inCode && strings.HasPrefix(rest, "*/"):
		size, s.inCode = 2, false
	case strings.HasPrefix(rest, "/*+"):
		return 0, sqlerr.Unsupported("optimizer hints")
	case strings.HasPrefix(rest, "/*"):
		if size = codeOpening(rest); size > 0 {
			s.inCode = true
		} else if size = strings.Index(rest[2:], "*/") + 4; size < 4 {
			return 0, errOpenComment
		}
	default:
		return 0, nil
	}
	s.hasComment = true
	s.blank(at, size)
	return size, nil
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

func (s *screener) token(at int, token string) error {
	top := &s.levels[len(s.levels)-1]
	top.chain++
	follows := func(first, second string) bool {
		return strings.EqualFold(token, second) && strings.EqualFold(s.previous, first)
	}
	switch {
	case token == ",":
		*top = level{longest: top.path()}
	case token == "(":
		if s.levels = append(s.levels, level{}); len(s.levels) > maxDepth {
			return errTooDeep
		}
	case token == ")" && len(s.levels) > 1:
		closed := top.path()
		s.levels = s.levels[:len(s.levels)-1]
		top = &s.levels[len(s.levels)-1]
		top.inner = max(top.inner, closed)
	case token == "?":
		if s.markers = append(s.markers, at); len(s.markers) > maxParams {
			return sqlerr.TooManyParams.New("The statement has more than %d placeholders", maxParams)
		}
	case follows("FULL", "JOIN"), follows("FULL", "OUTER"): // the parser takes FULL for an alias
		return sqlerr.Unsupported("FULL JOIN")
	case follows("CONSISTENT", "SNAPSHOT"):
		s.consistent = true
	case (follows("BEGIN", "WORK") || follows("COMMIT", "WORK") || follows("ROLLBACK", "WORK")) && top.chain == 2:
		s.blank(at, len(token)) // a noise word that the parser rejects
	}
	s.previous = token
	if top.path() > maxChain {
		return sqlerr.TooComplex.New("The statement has an expression of more than %d tokens", maxChain)
	}
	return nil
}
