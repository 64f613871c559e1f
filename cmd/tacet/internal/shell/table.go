package shell

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"

	"github.com/tacetdb/tacet/sql"
)

// Rows are held back to be aligned, until there are this many or they are this wide.
const (
	heldRows  = 1000
	heldBytes = 8 << 20
)

// table prints columns aligned in a frame. If later rows need wider columns than
// those printed, it repeats the header at the new widths.
type table struct {
	header  []cell
	widths  []int
	started bool
	held    [][]cell
	size    int // the bytes of held
}

type cell struct {
	text  string
	width int // on a terminal
	right bool
}

// newCell spells out control characters, which would break the frame or steer the terminal.
func newCell(text string, right bool) cell {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return cell{text, len(text), right}
	}
	var shown strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			shown.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			shown.WriteRune(r)
		}
	}
	return cell{shown.String(), uniseg.StringWidth(shown.String()), right}
}

func (c cell) padded(width int) string {
	if c.right {
		return strings.Repeat(" ", width-c.width) + c.text
	}
	return c.text + strings.Repeat(" ", width-c.width)
}

func newTable(names []string) printer {
	t := &table{}
	for i, name := range names {
		t.header = append(t.header, newCell(name, false))
		t.widths = append(t.widths, t.header[i].width)
	}
	return t
}

func (*table) begin(text []byte) []byte { return text }

func (t *table) row(text []byte, values []sql.Value) []byte {
	cells := make([]cell, len(values))
	for i, v := range values {
		cells[i] = newCell(readable(v), isNumber(v))
		t.size += len(cells[i].text)
	}
	if t.held = append(t.held, cells); len(t.held) == heldRows || t.size > heldBytes {
		return t.release(text)
	}
	return text
}

func (t *table) end(text []byte) []byte { return t.rule(t.release(text)) }

func (t *table) release(text []byte) []byte {
	widened := false
	for _, cells := range t.held {
		for i, c := range cells {
			if c.width > t.widths[i] {
				t.widths[i], widened = c.width, true
			}
		}
	}
	if widened || !t.started {
		text = t.rule(t.line(t.rule(text), t.header))
	}
	for _, cells := range t.held {
		text = t.line(text, cells)
	}
	t.started, t.held, t.size = true, nil, 0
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
		text = append(text, "| "+c.padded(t.widths[i])+" "...)
	}
	return append(text, "|\n"...)
}

// vertical prints a line for each value. Having no frame, it keeps the lines of a text.
type vertical struct {
	labels []string
	indent string
	rows   int
}

func newVertical(names []string) printer {
	width := 0
	for _, name := range names {
		width = max(width, newCell(name, true).width)
	}
	v := &vertical{indent: strings.Repeat(" ", width+2)}
	for _, name := range names {
		v.labels = append(v.labels, newCell(name, true).padded(width)+": ")
	}
	return v
}

func (*vertical) begin(text []byte) []byte { return text }

func (v *vertical) row(text []byte, values []sql.Value) []byte {
	v.rows++
	text = fmt.Appendf(text, "%s %d. row %[1]s\n", strings.Repeat("*", 27), v.rows)
	for i, value := range values {
		label := v.labels[i]
		for line := range strings.SplitSeq(readable(value), "\n") {
			text, label = append(text, label+newCell(line, false).text+"\n"...), v.indent
		}
	}
	return text
}

func (*vertical) end(text []byte) []byte { return text }
