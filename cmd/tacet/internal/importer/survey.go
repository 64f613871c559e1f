package importer

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
)

// A style is one of the conventions in which the values of a family are written.
type style string

// A family is a kind of value, such as numbers or dates.
type family struct {
	noun   string
	flag   string // chooses the style
	styles []style
	read   func(o *Options, text string, s style) (value, bool)
}

// allowed returns the styles that the options leave.
func (f *family) allowed(o *Options) []style {
	if chosen := map[string]string{numbers.flag: o.Decimal, dates.flag: o.Dates}[f.flag]; chosen != "" {
		return []style{style(chosen)}
	}
	return f.styles
}

// reads reports whether text is a value in any style.
func (f *family) reads(o *Options, text string) bool {
	return slices.ContainsFunc(f.allowed(o), func(s style) bool {
		_, ok := f.read(o, text, s)
		return ok
	})
}

// A value is a field as SQL spells it.
type value struct {
	text string
	shape
	universal bool // every style reads it alike
	shortYear bool
	label     bool // its groups of digits may be a telephone number or an address
}

// A shape is what a type must offer to hold some values.
type shape struct {
	whole, scale int  // digits before and after the point
	clock        bool // a date has a time of day
	scientific   bool
	code         bool // more than a value: as one, it would lose its leading zeros or the like
}

func (s *shape) cover(t shape) {
	*s = shape{max(s.whole, t.whole), max(s.scale, t.scale), s.clock || t.clock, s.scientific || t.scientific, s.code || t.code}
}

// A reading is a column's values taken in one style.
type reading struct {
	style style
	shape
	labels int
	misfit field // the first that is no value in this style; its line is 0 if there is none
}

// evidence is what the values of a column say for and against one family.
type evidence struct {
	*family
	readings     []reading
	fits, strays int     // values that some style reads, and that none does
	stray        field   // the first of the latter
	unexplained  int     // strays that are no placeholder, and no number with the unit of the first
	withDigits   int     // unexplained strays that have a digit, as codes do
	disputes     []field // for each pair of readings, the first value that they read differently
	values       []value // scratch, for each reading
}

func newEvidence(f *family, o *Options) *evidence {
	e := &evidence{family: f}
	for _, s := range f.allowed(o) {
		e.readings = append(e.readings, reading{style: s})
	}
	n := len(e.readings)
	e.disputes, e.values = make([]field, n*n), make([]value, n)
	return e
}

// hopeless reports that the column is plainly of another family, so that reading on is wasted.
func (e *evidence) hopeless() bool { return e.strays > 100 && e.strays > 10*e.fits }

func (e *evidence) add(o *Options, f field) {
	fits := false
	for i := range e.readings {
		r, v, ok := &e.readings[i], e.values[0], true
		if i == 0 || !v.universal {
			v, ok = e.read(o, f.text, r.style)
		}
		if !ok {
			if e.values[i] = (value{}); r.misfit.line == 0 {
				r.misfit = f
			}
			continue
		}
		e.values[i], fits = v, true
		if r.cover(v.shape); v.label {
			r.labels++
		}
		for j, other := range e.values[:i] {
			if d := e.dispute(j, i); d.line == 0 && other.text != "" && other.text != v.text {
				*d = f
			}
		}
	}
	if fits {
		e.fits++
		return
	}
	if e.strays++; e.strays == 1 {
		e.stray = f
	}
	if unit := unitOf(f.text); !placeholder.MatchString(f.text) && (e.family != numbers || unit == "" || unit != unitOf(e.stray.text)) {
		if e.unexplained++; strings.ContainsAny(f.text, "0123456789") {
			e.withDigits++
		}
	}
}

func (e *evidence) dispute(i, j int) *field { return &e.disputes[i*len(e.readings)+j] }

// possible returns the readings that fit every value.
func (e *evidence) possible() (indexes []int) {
	for i, r := range e.readings {
		if r.misfit.line == 0 {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

var (
	// placeholder matches what people and programs write where they have no value.
	placeholder = regexp.MustCompile(`^(?i:n/?a|n\.a\.|nan|none|nil|-?inf(inity)?|[-–—?.]+|#[a-z/0]+[!?]?|0000-00-00( 00:00:00)?)$`)
	withUnit    = regexp.MustCompile(`^[-(]?(?:(\p{Sc}) ?-?\d[\d.,' ]*|\d[\d.,' ]*?(?:[ \x{a0}]?(\p{Sc}|%|°[CF]?)|[ \x{a0}](\pL{1,3})))\)?$`)
	totals      = regexp.MustCompile(`^(?i:(grand |sub)?totals?|totale|totaal|sum|summe|gesamt|итого|合计|合計):?$`)
)

// unitOf returns the unit of a number that has one.
func unitOf(text string) string {
	if parts := withUnit.FindStringSubmatch(text); parts != nil {
		return parts[1] + parts[2] + parts[3]
	}
	return ""
}

// isNull reports whether f is NULL in a column of any type.
func (r *run) isNull(f field) bool { return f.null || slices.Contains(r.Nulls, f.text) }

// isAbsent reports whether trimmed text is NULL in a column that is not text.
func isAbsent(text string) bool { return text == "" || text == `\N` || strings.EqualFold(text, "null") }

// survey reads the whole file, and gives each column its evidence.
func (r *run) survey() error {
	rows, err := r.rows("Checking")
	if err != nil {
		return err
	}
	var last record
	for {
		rec, err := rows.next()
		if errors.Is(err, io.EOF) {
			return r.checkLast(last)
		} else if err != nil {
			return err
		}
		r.rowCount++
		last = append(last[:0], rec...)
		for i, f := range rec {
			if r.layout.names[i] == "" && f.text != "" {
				return f.flaw("%s has no name above it on line %d; name the columns with --columns, writing - for one to leave out, "+
					"or give the header's line with --header", excerpt(f.text), r.layout.lastLine)
			}
			r.someBare = r.someBare || !f.quoted
		}
		for _, c := range r.columns {
			if f := rec[c.field]; !r.isNull(f) {
				c.observe(&r.Options, f)
			}
		}
	}
}

// checkLast refuses a row of totals, which would double every sum.
func (r *run) checkLast(last record) error {
	at := slices.IndexFunc(last, func(f field) bool { return f.text != "" })
	if r.KeepTotals || r.rowCount < 2 || at < 0 || !totals.MatchString(last[at].text) || !slices.ContainsFunc(last, r.isDatum) {
		return nil
	}
	return last[at].flaw("%s looks like a row of totals; leave it out with --skip-lines %d, or load it with --keep-totals",
		excerpt(last[at].text), last.line())
}
