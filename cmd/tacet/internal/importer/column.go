package importer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A column is one that the file fills.
type column struct {
	definition     // its type is empty until a new table's is inferred
	field      int // its index in a record
	longest    int // value, in bytes
	evidence   []*evidence
	// While all values may be a spreadsheet's day numbers, dayNumber is the first.
	notDayNumbers bool
	dayNumber     field

	// Once settled; family is nil for text.
	family *family
	style  style
}

func (c *column) observe(o *Options, f field) {
	c.longest = max(c.longest, len(f.text))
	if f.text = strings.TrimSpace(f.text); isAbsent(f.text) {
		return
	}
	if c.notDayNumbers = c.notDayNumbers || !dayNumber.MatchString(f.text); !c.notDayNumbers && c.dayNumber.line == 0 {
		c.dayNumber = f
	}
	for _, e := range c.evidence {
		if !e.hopeless() {
			e.add(o, f)
		}
	}
}

// settle gives every column its family and style, and those of a new table their type.
func (r *run) settle() error {
	chosen := make([]*evidence, len(r.columns))
	// A style that some column proves serves the columns that prove none, unless another is proved too.
	proved := map[style]bool{}
	for i, c := range r.columns {
		e, err := r.chooseFamily(c)
		if err != nil {
			return err
		}
		if chosen[i] = e; e != nil && len(e.possible()) == 1 {
			proved[e.readings[e.possible()[0]].style] = true
		}
	}
	for i, c := range r.columns {
		var s shape
		if e := chosen[i]; e != nil {
			reading, err := r.chooseStyle(c, e, proved)
			if err != nil {
				return err
			}
			c.family, c.style, s = e.family, reading.style, reading.shape
		}
		if !r.table.exists() {
			c.inferType(s)
		}
	}
	return nil
}

// In a new table, only its name can suggest that a column of five-digit numbers holds dates.
var (
	dayNumber = regexp.MustCompile(`^[1-7]\d{4}([.,]\d+)?$`)
	dateName  = regexp.MustCompile(`(?i:(\b|_)(date|datum|fecha|day|born|dob|birth(day|date)|datetime|timestamp)(\b|_)|[ _](at|on)$)|[a-z]Date`)
)

// chooseFamily returns the evidence for the family of c, or nil for text.
func (r *run) chooseFamily(c *column) (*evidence, error) {
	f := c.dayNumber
	days := !r.table.exists() && c.evidence != nil && !c.notDayNumbers && f.line > 0 && dateName.MatchString(c.name)
	if v, _ := readSerial(&r.Options, f.text); days && r.Dates == "" {
		return nil, f.flaw("%s may count days as spreadsheets do; pass --dates serial to read it as %s, or --dates ymd to keep the number",
			excerpt(f.text), strings.TrimSuffix(v.text, " 00:00:00"))
	}
	for _, e := range c.evidence {
		switch possible := e.possible(); {
		case e.family == numbers && days && style(r.Dates) == serial:
		case r.table.exists() && len(possible) > 0:
			return e, nil
		case r.table.exists():
			return nil, r.misfit(c, e)
		case len(possible) > 0 && e.fits > 0:
			if first := e.readings[possible[0]]; first.code || first.labels == e.fits {
				return nil, nil
			}
			return e, nil
		}
	}
	for _, e := range c.evidence {
		if e.spoiled() {
			return nil, r.misfit(c, e)
		}
		if e.fits > e.strays && e.strays > 0 {
			r.note("Column %s is text, because %s on line %d is not a %s.", c.name, excerpt(e.stray.text), e.stray.line, e.noun)
		}
	}
	return nil, nil
}

// spoiled reports whether the column seems to be of this family but for some faulty
// values, as opposed to text of which some happens to look like the family.
func (e *evidence) spoiled() bool {
	var all shape
	for _, r := range e.readings {
		all.cover(r.shape)
	}
	switch {
	case all.code:
		return false
	case e.fits == 0:
		return e.strays > 0 && e.unexplained == 0 && unitOf(e.stray.text) != ""
	case e.unexplained == 0 || e.fits >= 9*e.strays:
		return true
	}
	return e.fits > e.strays && (e.family == dates || all.scale > 0 || e.withDigits == 0)
}

// misfit explains why no style reads all of a column, and lists the ways out.
func (r *run) misfit(c *column, e *evidence) error {
	f, problem := e.stray, "is not a "+e.noun
	var remedies []string
	switch unit := unitOf(f.text); {
	case e.strays == 0:
		byLine := slices.SortedFunc(slices.Values(e.readings[:2]), func(a, b reading) int { return a.misfit.line - b.misfit.line })
		f = byLine[1].misfit
		problem = fmt.Sprintf("is written in another style than %s on line %d", excerpt(byLine[0].misfit.text), byLine[0].misfit.line)
	case unit != "" && e.flag == numbers.flag:
		remedies = append(remedies, "--unit "+shellWord(unit)+" to drop the unit")
	case e.family == dates && numbers.reads(&r.Options, f.text):
		remedies = append(remedies, "--dates serial if it counts days as spreadsheets do")
	case len(e.readings) < len(e.styles) && e.reads(&Options{}, f.text):
		problem += fmt.Sprintf(" under %s %s", e.flag, e.readings[0].style)
	default:
		remedies = append(remedies, "--null "+shellWord(f.text)+" to read it as NULL")
	}
	if !r.table.exists() {
		remedies = append(remedies, "--text "+shellWord(c.name)+" to keep the column as text")
	}
	remedies = append(remedies, fmt.Sprintf("--skip-lines %d to leave the line out", f.line))
	return f.flaw("%s %s; correct it, or pass %s", excerpt(f.text), problem, strings.Join(remedies, ", or "))
}

var plainWord = regexp.MustCompile(`^[\pL\d/_.%][-\pL\d/_.%]*$`)

// shellWord quotes text so that it can be pasted into a command.
func shellWord(text string) string {
	switch {
	case plainWord.MatchString(text):
		return text
	case excerpt(text) != `"`+text+`"`:
		return "TEXT"
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func (r *run) chooseStyle(c *column, e *evidence, proved map[style]bool) (reading, error) {
	possible := e.possible()
	first := e.readings[possible[0]]
	rival := slices.IndexFunc(possible, func(i int) bool { return e.dispute(possible[0], i).line > 0 })
	if rival < 0 {
		if len(e.readings) > 1 && len(possible) == 1 && first.style != point {
			r.note("Column %s is read as with %s %s, which alone fits all its values.", c.name, e.flag, first.style)
		}
		return first, nil
	}
	f, second := *e.dispute(possible[0], possible[rival]), e.readings[possible[rival]]
	backed := slices.DeleteFunc(slices.Clone(possible), func(i int) bool { return !proved[e.readings[i].style] })
	// Where commas are decimal marks, programs separate fields with something else.
	usual := first.style == point && (r.layout.delimiter == ',' || r.isTbl())
	switch {
	case len(backed) == 1 && (!usual || proved[point]):
		if first = e.readings[backed[0]]; first.style != point {
			r.note("Column %s is read as with %s %s, like others in the file.", c.name, e.flag, first.style)
		}
		return first, nil
	case usual && !proved[comma] && strings.Contains(f.text, "."):
		r.note("Column %s has decimal points, as is usual with this delimiter; --decimal comma reads %s as thousands.", c.name, f.text)
		return first, nil
	}
	one, _ := e.read(&r.Options, f.text, first.style)
	other, _ := e.read(&r.Options, f.text, second.style)
	return reading{}, f.flaw("%s is ambiguous; pass %s %s to read it as %s, or %[2]s %[5]s to read it as %s",
		excerpt(f.text), e.flag, first.style, one.text, second.style, other.text)
}

// inferType picks a type that holds every value exactly, with room for later rows.
func (c *column) inferType(s shape) {
	const maxFraction = 6
	c.nullable, c.scale = true, s.scale
	fraction := ""
	if s.scale > 0 {
		fraction = fmt.Sprintf("(%d)", min(s.scale, maxFraction))
	}
	switch digits := s.whole + s.scale; {
	case c.family == truths:
		c.typeName = "BOOL"
	case c.family == times:
		c.typeName, c.scale = "TIME"+fraction, min(s.scale, maxFraction)
	case c.family == dates && s.clock:
		c.typeName, c.scale = "DATETIME"+fraction, min(s.scale, maxFraction)
	case c.family == dates:
		c.typeName = "DATE"
	case c.family == numbers && s.scale == 0 && digits <= 18:
		c.typeName = "BIGINT"
	case c.family == numbers && s.scale <= maxScale && digits <= maxPrecision:
		precisions := []int{18, 38, maxPrecision} // 18 digits fit a machine word
		at, _ := slices.BinarySearch(precisions, digits)
		c.typeName = fmt.Sprintf("DECIMAL(%d,%d)", precisions[at], s.scale)
	case c.family == numbers && s.scientific:
		c.typeName = "DOUBLE"
	case c.longest <= 255:
		c.typeName, c.family = "VARCHAR(255)", nil
	case c.longest < 1<<16:
		c.typeName, c.family = "TEXT", nil
	default:
		c.typeName, c.family = "LONGTEXT", nil
	}
}

// convert returns f as SQL spells it for the column.
func (r *run) convert(c *column, f field) (text string, null bool, err error) {
	if r.isNull(f) {
		return "", true, nil
	}
	if c.family == nil {
		// Quotes mark the empty string only in a file that leaves other fields bare.
		return f.text, f.text == "" && c.nullable && (!f.quoted || !r.someBare || c.typeName == "ENUM"), nil
	}
	if f.text = strings.TrimSpace(f.text); isAbsent(f.text) {
		return "", true, nil
	}
	v, ok := c.family.read(&r.Options, f.text, c.style)
	switch {
	case !ok:
		return "", false, errChanged
	case v.shortYear && r.FirstYear == 0:
		return "", false, f.flaw("%s has no century; pass the earliest year that it may mean, as in --first-year 1950", excerpt(f.text))
	case c.typeName == "FLOAT" || c.typeName == "DOUBLE":
		return v.text, false, nil
	}
	kept, lost := v.text, ""
	if c.typeName == "DATE" {
		kept, lost = v.text[:len("2006-01-02")], v.text[len("2006-01-02"):]
	} else if v.scale > c.scale {
		cut := len(v.text) - (v.scale - c.scale)
		kept, lost = strings.TrimSuffix(v.text[:cut], "."), v.text[cut:]
	}
	switch exact := strings.Trim(lost, "0:. ") == ""; {
	case exact || r.Round && c.typeName == "DATE":
		return kept, false, nil
	case r.Round:
		return v.text, false, nil
	}
	return "", false, f.flaw("%s is more precise than the column, a %s with %d decimal places; pass --round to lose the rest",
		excerpt(f.text), c.typeName, c.scale)
}
