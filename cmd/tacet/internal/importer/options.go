package importer

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Options settle what a file leaves open. The zero value takes everything from the file.
type Options struct {
	Encoding  string
	Delimiter string // one character, or "tab"
	NoQuotes  bool   // a quotation mark is an ordinary character
	Escapes   bool   // a backslash escapes, as in MySQL's output
	Verbatim  bool   // text keeps its outer spaces, line ends and Unicode form

	Header     int // the line of the header
	NoHeader   bool
	Columns    []string // the names of the file's columns, with "-" for one to leave out
	SkipLines  Lines
	Pad        bool // a short line's missing fields are empty
	KeepTotals bool // a last row that looks like totals is data

	Decimal   string   // a style of numbers
	Dates     string   // a style of dates
	FirstYear int      // the start of the century that two-digit years lie in
	Nulls     []string // spellings of NULL
	Units     []string // to drop from numbers
	Text      []string // columns of a new table that stay text
	Round     bool     // digits that a column cannot hold are rounded away
}

// Validate refuses options that no file could satisfy.
func (o *Options) Validate() error {
	if _, err := encodingNamed(o.Encoding); err != nil {
		return err
	}
	switch d := o.delimiter(); {
	case len(d) > 1 || strings.ContainsAny(d, "\"\r\n"):
		return fmt.Errorf("--delimiter takes tab, or one ASCII character other than a quotation mark, not %q", d)
	case o.Decimal != "" && !slices.Contains(numbers.styles, style(o.Decimal)):
		return fmt.Errorf("--decimal takes point or comma, not %q", o.Decimal)
	case o.Dates != "" && style(o.Dates) != serial && !slices.Contains(dates.styles, style(o.Dates)):
		return fmt.Errorf("--dates takes dmy, mdy, ymd or serial, not %q", o.Dates)
	case o.FirstYear != 0 && (o.FirstYear < 1000 || o.FirstYear > 9900):
		return errors.New("--first-year takes a year such as 1950")
	case o.Header < 0:
		return errors.New("--header takes the number of a line, from 1")
	case o.Header > 0 && o.NoHeader:
		return errors.New("--header and --no-header contradict each other")
	}
	return nil
}

func (o *Options) delimiter() string {
	if o.Delimiter == "tab" || o.Delimiter == `\t` {
		return "\t"
	}
	return o.Delimiter
}

// Lines is a set of line numbers. It is a flag.Value.
type Lines []lineRange

type lineRange struct{ first, last int }

// Set adds lines written like 1-3,7.
func (l *Lines) Set(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.Atoi(from)
		last, errLast := strconv.Atoi(to)
		if errFirst != nil || errLast != nil || first < 1 || last < first {
			return fmt.Errorf("%q is not a list of lines such as 1-3,7", text)
		}
		*l = append(*l, lineRange{first, last})
	}
	return nil
}

func (l Lines) String() string {
	var parts []string
	for _, r := range l {
		if r.first == r.last {
			parts = append(parts, strconv.Itoa(r.first))
		} else {
			parts = append(parts, fmt.Sprintf("%d-%d", r.first, r.last))
		}
	}
	return strings.Join(parts, ",")
}

func (l Lines) has(line int) bool {
	return slices.ContainsFunc(l, func(r lineRange) bool { return r.first <= line && line <= r.last })
}
