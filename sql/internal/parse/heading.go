package parse

import (
	"bytes"

	"github.com/pingcap/tidb/pkg/parser"
	"github.com/pingcap/tidb/pkg/parser/ast"
)

// headings has the alias and the columns of each derived table that was written
// (SELECT ...) alias (column, ...), by the name that stands in for them.
type headings map[string][]string

// The stand-ins are characters for private use. With a space before it, one fits in the shortest heading.
const firstStandIn, standIns = '\uE000', 6400

// parseSQL parses c's text, with its headings hidden if it cannot as it stands.
func (c *converter) parseSQL(p *parser.Parser) (nodes []ast.StmtNode, warnings []error, err error) {
	c.fail(checkRegrouping(c.text))
	c.fail(checkInnerWith(c.text))
	if nodes, warnings, err = p.ParseSQL(c.text); err == nil {
		return nodes, warnings, nil
	}
	var text string
	if text, c.headings = hideHeadings(c.text); len(c.headings) == 0 {
		return nil, nil, err
	}
	return p.ParseSQL(text)
}

// hideHeadings rewrites a text in which derived tables have column lists, which
// the parser rejects, and keeps all offsets. It returns no headings if there are none.
func hideHeadings(text string) (string, headings) {
	tokens := tokensOf(text)
	edited, found := []byte(text), headings{}
	var holdsQuery []bool // for each open parenthesis
	for i, t := range tokens[:max(len(tokens)-1, 0)] {
		switch word, top := t.text, len(holdsQuery)-1; {
		case word == "(":
			holdsQuery = append(holdsQuery, false)
		case top < 0:
		case word != ")":
			holdsQuery[top] = holdsQuery[top] || isAny(word, "SELECT", "VALUES", "TABLE")
		case holdsQuery[top]:
			if names, size := heading(tokens[i+1:]); names != nil && len(found) < standIns {
				standIn := string(firstStandIn + rune(len(found)))
				place := edited[t.at+1 : tokens[i+size].at+1]
				copy(place, bytes.Repeat([]byte{' '}, len(place)))
				copy(place[1:], standIn)
				found[standIn] = names
			} else if top > 0 { // it may be a query's first operand
				holdsQuery[top-1] = true
			}
			fallthrough
		default:
			holdsQuery = holdsQuery[:top]
		}
	}
	return string(edited), found
}

// heading reads [AS] alias (column, ...) from the start of tokens, and counts the tokens that it takes.
func heading(tokens []token) (names []string, size int) {
	if tokens[0].is("AS") {
		size++
	}
	for next := "("; size+1 < len(tokens); next = "," {
		name, ok := identifier(tokens[size].text)
		after := tokens[size+1].text
		if names, size = append(names, name), size+2; ok && after == ")" && next == "," {
			return names, size
		}
		if !ok || after != next {
			break
		}
	}
	return nil, 0
}
