package parse

import (
	"iter"
	"strconv"
	"strings"

	"github.com/pingcap/tidb/pkg/parser"
)

// All that reads a text before the parser does so through this file. The parser sees no
// comments, so the two need agree only on quotes. No SQL mode that changes those can be set.

type token struct {
	text string
	at   int
}

func (t token) is(word string) bool { return isAny(t.text, word) }

func (t token) end() int { return t.at + len(t.text) }

func isAny(word string, keywords ...string) bool {
	for _, keyword := range keywords {
		if len(word) == len(keyword) && strings.EqualFold(word, keyword) {
			return true
		}
	}
	return false
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isNumber(word string) bool { return word != "" && strings.Trim(word, "0123456789") == "" }

func isWord(c byte) bool {
	return c >= 0x80 || c == '_' || c == '$' || isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z'
}

func isString(t token) bool { return t.text != "" && (t.text[0] == '\'' || t.text[0] == '"') }

// tokenSize measures the word, quoted text or single symbol that rest starts with.
func tokenSize(rest string) int {
	size := 1
	switch first := rest[0]; {
	case isWord(first):
		for size < len(rest) && isWord(rest[size]) {
			size++
		}
	case first == '\'' || first == '"' || first == '`':
		for ; size < len(rest); size++ {
			if c := rest[size]; c == '\\' && first != '`' || c == first && size+1 < len(rest) && rest[size+1] == first {
				size++
			} else if c == first {
				return size + 1
			}
		}
	}
	return min(size, len(rest))
}

// blankSize measures the space or the comment that rest starts with. It is
// negative for a comment that holds code or is not closed.
func blankSize(rest string) int {
	switch {
	case isSpace(rest[0]):
		return 1
	case startsLineComment(rest):
		line, _, _ := strings.Cut(rest, "\n")
		return len(line)
	case !strings.HasPrefix(rest, "/*"):
		return 0
	case codeOpening(rest) > 0:
		return -1
	}
	for at := len("/*"); ; {
		body, _, closed := strings.Cut(rest[at:], "*/")
		if !closed {
			return -1
		}
		// Code for a later version may have comments of its own.
		if at += len(body) + len("*/"); rest[2] != '!' || !strings.Contains(body, "/*") {
			return at
		}
	}
}

// startsLineComment takes what MySQL takes after --, a space or a control character, and the two bytes that the parser adds.
func startsLineComment(rest string) bool {
	return rest[0] == '#' || strings.HasPrefix(rest, "--") && (len(rest) == 2 || rest[2] <= ' ' || strings.IndexByte("\x7f\x85\xa0", rest[2]) >= 0)
}

// mysqlVersion decides which /*!NNNNN comments hold code.
const mysqlVersion = 80099

// codeOpening returns the size of the /*! and version that start a comment whose content
// MySQL would run, or else zero. A version has five digits, or six before a space.
func codeOpening(comment string) int {
	rest, ok := strings.CutPrefix(comment, "/*!")
	if !ok {
		return 0
	}
	digits := 0
	if len(rest) > 6 && isNumber(rest[:6]) && isSpace(rest[6]) {
		digits = 6
	} else if len(rest) >= 5 && isNumber(rest[:5]) {
		digits = 5
	}
	if version, _ := strconv.Atoi(rest[:digits]); version > mysqlVersion {
		return 0
	}
	return len("/*!") + digits
}

// words yields the tokens of a screened text with their offsets.
func words(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for at := 0; at < len(text); {
			size := tokenSize(text[at:])
			if !isSpace(text[at]) && !yield(at, text[at:at+size]) {
				return
			}
			at += size
		}
	}
}

func tokensOf(text string) (tokens []token) {
	for at, word := range words(text) {
		tokens = append(tokens, token{word, at})
	}
	return tokens
}

var reserved = func() map[string]bool {
	set := map[string]bool{}
	for _, keyword := range parser.Keywords {
		set[keyword.Word] = keyword.Reserved
	}
	return set
}()

// identifier returns the name that a token spells, if it is one.
func identifier(word string) (name string, ok bool) {
	if len(word) > 2 && word[0] == '`' {
		return strings.ReplaceAll(word[1:len(word)-1], "``", "`"), true
	}
	return word, isWord(word[0]) && !isNumber(word) && !reserved[strings.ToUpper(word)]
}

// Split cuts text at its first semicolon outside quotes and comments. rest is empty if only spaces and semicolons follow.
func Split(text string) (first, rest string) {
	for at := 0; at < len(text); {
		tail := text[at:]
		switch size := blankSize(tail); {
		case tail[0] == ';' && strings.TrimLeft(tail, "; \t\r\n\f\v") == "":
			return text[:at], ""
		case tail[0] == ';':
			return text[:at], tail[1:]
		case size > 0:
			at += size
		case size < 0 && codeOpening(tail) == 0:
			return text, ""
		default:
			at += tokenSize(tail)
		}
	}
	return text, ""
}
