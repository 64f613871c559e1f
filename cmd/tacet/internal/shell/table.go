package shell

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/tacetdb/tacet/sql"
)

// heldRows is how many rows decide the widths of the columns. Later rows stream, and
// a wider value among them sticks out.
const heldRows = 1000

// table prints columns aligned in a frame.
type table struct {
	widths []int
	held   [][]cell // the names and the first rows, until they are printed
}

type cell struct {
	text  string
	width int
	right bool
}

// newCell spells out control characters, which would break the frame or steer the terminal.
func newCell(text string, right bool) cell {
	var shown strings.Builder
	columns := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.IsControl(r):
			escape := strings.Trim(strconv.QuoteRune(r), "'")
			shown.WriteString(escape)
			columns += len(escape)
			continue
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
		shown.WriteRune(r)
	}
	return cell{shown.String(), columns, right}
}

func newTable(names []string) printer {
	header := make([]cell, len(names))
	for i, name := range names {
		header[i] = newCell(name, false)
	}
	return &table{widths: make([]int, len(names)), held: [][]cell{header}}
}

func (*table) begin(text []byte) []byte { return text }

func (t *table) row(text []byte, values []sql.Value) []byte {
	cells := make([]cell, len(values))
	for i, v := range values {
		cells[i] = newCell(readable(v), isNumber(v))
	}
	if t.held == nil {
		return t.line(text, cells)
	}
	if t.held = append(t.held, cells); len(t.held) > heldRows {
		return t.release(text)
	}
	return text
}

func (t *table) end(text []byte) []byte {
	if t.held != nil {
		text = t.release(text)
	}
	return t.rule(text)
}

func (t *table) release(text []byte) []byte {
	for _, cells := range t.held {
		for i, c := range cells {
			t.widths[i] = max(t.widths[i], c.width)
		}
	}
	text = t.rule(t.line(t.rule(text), t.held[0]))
	for _, cells := range t.held[1:] {
		text = t.line(text, cells)
	}
	t.held = nil
	return text
}

func (t *table) rule(text []byte) []byte {
	for _, w := range t.widths {
		text = append(text, "+"+strings.Repeat("-", w+2)...)
	}
	return append(text, "+\n"...)
}

func (t *table) line(text []byte, cells []cell) []byte {
	for i, c := range cells {
		padding := strings.Repeat(" ", max(t.widths[i]-c.width, 0))
		if c.right {
			text = append(text, "| "+padding+c.text+" "...)
		} else {
			text = append(text, "| "+c.text+padding+" "...)
		}
	}
	return append(text, "|\n"...)
}
