package importer

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// The start of the file, which decides the layout, ends at either of these.
const (
	sampleRecords = 100
	sampleBytes   = 4 << 20
)

// A layout says where in the text the table is.
type layout struct {
	dialect
	header   record   // nil without one
	names    []string // of the columns; "" where there is none
	lastLine int      // records that start on or before it are not data
}

func extension(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// isTbl reports whether the file is in dbgen's format: bars, no header, and text as it stands.
func (r *run) isTbl() bool { return extension(r.Path) == ".tbl" }

func (r *run) findLayout() error {
	r.layout.dialect = dialect{
		quotes: !r.NoQuotes && !r.isTbl(), escapes: r.Escapes, verbatim: r.Verbatim || r.isTbl(), skip: slices.Clone(r.SkipLines),
	}
	if r.Header > 1 {
		r.layout.skip = append(r.layout.skip, lineRange{1, r.Header - 1})
	}
	if err := r.findDelimiter(); err != nil {
		return err
	}
	sample, err := r.sample(r.layout.dialect)
	if err != nil {
		return err
	}
	if len(sample) == 0 {
		return errors.New("the file is empty")
	}
	at, err := r.findHeader(sample)
	if err != nil {
		return err
	}
	if at > 0 {
		r.note("Left out what precedes the header on line %d, starting with %s.", sample[at].line(), excerpt(sample[0][0].text))
	}
	if at >= 0 {
		r.layout.header, r.layout.lastLine = sample[at], sample[at].line()
	}
	return r.nameColumns(sample[max(at, 0):])
}

// sample returns the first records, and the error that cut them short.
func (r *run) sample(d dialect) (sample []record, err error) {
	s, err := r.scan(d, "")
	for size := 0; err == nil && len(sample) < sampleRecords && size < sampleBytes; size += len(s.text) + len(s.ends) {
		var next record
		if next, err = s.next(); err == nil {
			sample = append(sample, slices.Clone(next))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return sample, err
}

// sepLine is how a file tells Excel its delimiter.
var sepLine = regexp.MustCompile(`^"?(?i:sep)=([^"\r\n])"?[,;\t ]*[\r\n]`)

// findDelimiter takes the one that gives the most records the same number of fields.
func (r *run) findDelimiter() error {
	d := &r.layout.dialect
	s, err := r.scan(*d, "")
	if err != nil {
		return err
	}
	known := r.delimiter()
	head, _ := s.in.Peek(256) // a shorter file is no error
	if declared := sepLine.FindSubmatch(head); declared != nil {
		known, d.skip = cmp.Or(known, string(declared[1])), append(d.skip, lineRange{1, 1})
	}
	if known != "" {
		d.delimiter = known[0]
		return nil
	}
	usual := map[string]byte{".tsv": '\t', ".tab": '\t', ".tbl": '|'}[extension(r.Path)]
	best, most, line := []byte{cmp.Or(usual, ',')}, 0, 0
	for _, d.delimiter = range []byte(",;\t|") {
		sample, _ := r.sample(*d) // a wrong delimiter may trip over quotes; the right one reports that later
		switch width, count := commonWidth(sample); {
		case width < 2 || count < most:
		case count > most:
			best, most, line = []byte{d.delimiter}, count, sample[0].line()
		default:
			best = append(best, d.delimiter)
		}
	}
	if d.delimiter = best[0]; slices.Contains(best, usual) {
		d.delimiter = usual
	} else if len(best) > 1 {
		return place{line: line}.flaw("both %q and %q could separate the fields; choose with --delimiter", best[0], best[1])
	}
	return nil
}

// commonWidth returns the commonest number of fields, and how many records have it.
// Lines of one field above a table do not count, however many they are.
func commonWidth(sample []record) (width, count int) {
	if at := slices.IndexFunc(sample, func(r record) bool { return len(r) > 1 }); at > 0 && at < len(sample)-1 {
		sample = sample[at:]
	}
	counts := map[int]int{}
	for _, r := range sample {
		counts[len(r)]++
		if n := counts[len(r)]; n > count || n == count && len(r) > width {
			width, count = len(r), n
		}
	}
	return width, count
}

// findHeader returns the header's index in the sample, or -1.
func (r *run) findHeader(sample []record) (int, error) {
	if r.NoHeader {
		return -1, nil
	}
	if r.Header > 0 {
		if sample[0].line() != r.Header {
			return 0, place{line: r.Header}.flaw("there is no header here; correct --header")
		}
		return 0, nil
	}
	// A title fills few of the cells that the rows below it fill.
	width, _ := commonWidth(sample)
	fullest := 0
	for _, rec := range sample {
		if len(rec) == width {
			fullest = max(fullest, rec.filled())
		}
	}
	at := slices.IndexFunc(sample, func(rec record) bool { return 2*rec.filled() > fullest })
	named := slices.IndexFunc(sample, func(rec record) bool {
		n := r.table.known(rec)
		return 2*n > rec.filled() && (n > 1 || fullest == 1)
	})
	datum := slices.IndexFunc(sample[at], r.isDatum)
	switch {
	case named >= 0 && (named <= at || len(sample[named]) > 1 && !slices.ContainsFunc(sample[at:named], r.isRow(len(sample[named])))):
		return named, nil
	case r.isTbl():
		return -1, nil
	case datum < 0 || r.table.known(sample[at]) > 1:
		return at, nil
	case at == 0 && r.table.exists() && r.Columns == nil && len(sample[0]) == len(r.table.columns):
		r.note("Found no header, so the fields fill the table's columns in order.")
		return -1, nil
	}
	f := sample[at][datum]
	if at == 1 && len(sample[0]) == 1 && r.layout.delimiter == ',' {
		return 0, f.flaw("%s looks like a value, not the name of a column; pass --delimiter ';' if the file has one column "+
			"with commas in it, or --header %d if this is the header, or --no-header --skip-lines 1", excerpt(f.text), f.line)
	}
	return 0, f.flaw("%s looks like a value, not the name of a column; pass --no-header if the file has none, "+
		"or the header's line, as in --header %d", excerpt(f.text), f.line)
}

// isRow returns a test for records that must not be mistaken for titles above a header of some width.
func (r *run) isRow(width int) func(record) bool {
	return func(rec record) bool {
		return rec.filled() >= width || rec.filled() > 2 && slices.ContainsFunc(rec, r.isDatum)
	}
}

func (r *run) isDatum(f field) bool {
	return numbers.reads(&r.Options, f.text) || dates.reads(&r.Options, f.text)
}

// nameColumns names the columns after the flag, the header, the table or their position.
func (r *run) nameColumns(sample []record) error {
	l, first := &r.layout, sample[0]
	// Delimiters at the ends of all lines make no columns.
	width := len(first)
	for width > 1 && !slices.ContainsFunc(sample, func(rec record) bool { return len(rec) >= width && rec[width-1:width].filled() > 0 }) {
		width--
	}
	if r.isTbl() && width < len(first) {
		first = first[:len(first)-1]
	}
	switch {
	case r.Columns != nil:
		l.names = r.Columns
	case l.header != nil:
		for _, f := range first {
			l.names = append(l.names, strings.Join(strings.Fields(f.text), " "))
		}
		if l.names[0] == "" && width > 1 && !r.table.exists() && slices.ContainsFunc(sample, func(rec record) bool { return rec[:1].filled() > 0 }) {
			l.names[0] = "column_1" // the labels of rows, as R and pandas write them
		}
		for len(l.names) > 1 && l.names[len(l.names)-1] == "" {
			l.names = l.names[:len(l.names)-1]
		}
		return nil
	case r.table.exists():
		for _, c := range r.table.columns {
			l.names = append(l.names, c.name)
		}
	default:
		for i := range first {
			l.names = append(l.names, fmt.Sprint("column_", i+1))
		}
	}
	if len(l.names) < width || len(l.names) > len(first) && !r.Pad {
		return place{line: first.line()}.flaw("there are %d fields for the %d columns %s; name each field with --columns, "+
			"writing - for one to leave out", width, len(l.names), strings.Join(l.names, ", "))
	}
	return nil
}

// nameKey is equal for spellings of a name that differ in case, spaces and joining marks.
func nameKey(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsSpace(c) || c == '_' || c == '-' {
			return -1
		}
		return unicode.ToLower(unicode.ToUpper(c))
	}, name)
}

// rows reads the data, as records with a field for each name.
type rows struct {
	*scanner
	layout *layout
	pad    bool
}

func (r *run) rows(activity string) (rows, error) {
	s, err := r.scan(r.layout.dialect, activity)
	return rows{s, &r.layout, r.Pad}, err
}

func (r rows) next() (record, error) {
	rec, err := r.scanner.next()
	for err == nil && (rec.line() <= r.layout.lastLine || len(rec) == 1 && rec[0].text == "\x1a") { // DOS ends files so
		rec, err = r.scanner.next()
	}
	if err != nil {
		return nil, err
	}
	header, width, at := r.layout.header, len(r.layout.names), place{line: rec.line()}
	for r.pad && len(rec) < width {
		rec = append(rec, field{place: place{at.line, len(rec) + 1}})
	}
	switch {
	case len(rec) < width:
		at.column = len(rec) + 1
		return nil, at.flaw("the line ends after %d of %d fields; pass --pad to take the rest as empty, or --skip-lines %d to leave it out",
			len(rec), width, at.line)
	case rec[width:].filled() > 0:
		at.column = width + 1
		return nil, at.flaw("the line has %d fields for %d columns; quote any value with a %q in it, correct --delimiter or --header, "+
			"or leave the line out with --skip-lines %d", len(rec), width, r.delimiter, at.line)
	case width > 1 && len(header) >= width && slices.EqualFunc(rec[:width], header[:width], func(a, b field) bool { return a.text == b.text }):
		return nil, at.flaw("the header is repeated; leave it out with --skip-lines %d", at.line)
	}
	return rec[:width], nil
}
