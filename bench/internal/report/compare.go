package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"
)

const (
	// mostOverlaid series of each run can share a chart and still be told apart.
	mostOverlaid = 8
	// A line of more than mostListed points is a course over time, and only its mean is compared.
	mostListed = 16
)

// Compare fills p with what two valid pages have in common: the charts of one ID, kind and quantity.
// Each becomes a chart of both, and a table of ratios.
func (p *Page) Compare(nameA string, a *Page, nameB string, b *Page) error {
	p.Setup = []Fact{{"A", nameA + ": " + a.Command}, {"B", nameB + ": " + b.Command}}
	for i, page := range []*Page{a, b} {
		for _, warning := range page.Warnings {
			p.Warnings = append(p.Warnings, "in "+p.Setup[i].Name+", "+warning)
		}
	}
	setups := differences(a.facts(), b.facts())
	unmatched := map[string]Chart{}
	for _, c := range b.charts() {
		unmatched[c.ID] = c
	}
	var sections []Section
	var onlyA, onlyB []string
	for _, s := range a.Sections {
		both := Section{ID: "both-" + s.ID, Title: s.Title}
		for _, ca := range s.Charts {
			cb := unmatched[ca.ID]
			rows := ratios(ca, cb)
			if len(rows) == 0 {
				onlyA = append(onlyA, ca.ID)
				continue
			}
			delete(unmatched, ca.ID)
			both.Charts = append(both.Charts, together(ca, cb)...)
			both.Tables = append(both.Tables, Table{
				ID: "ratios-" + ca.ID, Title: ca.Title + ", in " + ca.quantity().Unit, Rows: rows, Columns: []string{"", "A", "B", "B / A", "Ranges"},
			})
			if len(a.Setup) == 0 || len(b.Setup) == 0 { // then each chart has a setup of its own
				setups = append(setups, differences(ca.facts(), cb.facts())...)
			}
		}
		if len(both.Charts) > 0 {
			sections = append(sections, both)
		}
	}
	if len(sections) == 0 {
		return fmt.Errorf("%s (%q) and %s (%q) have no figure in common", nameA, a.Title, nameB, b.Title)
	}
	for _, c := range b.charts() {
		if _, left := unmatched[c.ID]; left {
			onlyB = append(onlyB, c.ID)
		}
	}
	for i, only := range [][]string{onlyA, onlyB} {
		if len(only) > 0 {
			p.Setup = append(p.Setup, Fact{"Unmatched in " + p.Setup[i].Name, strings.Join(only, ", ")})
		}
	}
	p.Summary = "Each ratio is B's median over A's. Where the ranges over the repeats overlap, the difference may be chance."
	p.Sections = append([]Section{overview(setups, a.Claims, b.Claims)}, sections...)
	return nil
}

func (p *Page) charts() (all []Chart) {
	for _, s := range p.Sections {
		all = append(all, s.Charts...)
	}
	return all
}

func (p *Page) facts() []Fact { return append([]Fact{{"Machine", p.Machine}}, p.Setup...) }

func (c Chart) facts() []Fact {
	return []Fact{{c.ID + ": setup", c.Method.Setup}, {c.ID + ": devices", c.Method.Devices}}
}

// differences has a row of the name and both values for each fact that is not the same.
func differences(a, b []Fact) (rows [][]string) {
	values, seen := [2]map[string]string{{}, {}}, names{}
	for i, facts := range [][]Fact{a, b} {
		for _, f := range facts {
			values[i][f.Name] = f.Value
		}
	}
	for _, f := range slices.Concat(a, b) {
		if va, vb := values[0][f.Name], values[1][f.Name]; va != vb && seen.add(f.Name) {
			rows = append(rows, []string{f.Name, cmp.Or(va, "-"), cmp.Or(vb, "-")})
		}
	}
	return rows
}

func overview(setups [][]string, a, b []Claim) Section {
	s := Section{ID: "differences", Title: "What differs", Text: "The recorded setups are the same; the commands above show any other option."}
	if len(setups) > 0 {
		s.Text, s.Tables = "", []Table{{ID: "setups", Title: "The setups differ", Columns: []string{"", "A", "B"}, Rows: setups}}
	}
	verdicts := func(claims []Claim) (facts []Fact) {
		for _, c := range claims {
			facts = append(facts, Fact{c.Source + ": " + c.Statement, map[bool]string{true: "reproduced", false: "not reproduced"}[c.Reproduced]})
		}
		return facts
	}
	changed := slices.DeleteFunc(differences(verdicts(a), verdicts(b)), func(row []string) bool { return slices.Contains(row[1:], "-") })
	if len(changed) > 0 {
		s.Tables = append(s.Tables, Table{ID: "verdicts", Title: "The verdicts differ", Columns: []string{"", "A", "B"}, Rows: changed})
	}
	return s
}

// pairs matches series by name. Failing that, a lone series, such as a server's, meets each of the others.
func pairs(a, b []Series) (all [][2]Series) {
	byName := map[string]Series{}
	for _, s := range b {
		byName[s.Name] = s
	}
	for _, s := range a {
		if other, ok := byName[s.Name]; ok {
			all = append(all, [2]Series{s, other})
		}
	}
	if len(all) == 0 && min(len(a), len(b)) == 1 {
		for i := range max(len(a), len(b)) {
			all = append(all, [2]Series{a[i%len(a)], b[i%len(b)]})
		}
	}
	return all
}

// ratios returns no rows for charts that cannot be compared.
func ratios(a, b Chart) (rows [][]string) {
	if a.Kind != b.Kind || a.X.String() != b.X.String() || a.quantity().String() != b.quantity().String() {
		return nil
	}
	if a.Kind == HeatMap {
		cells := func(c Chart) Samples { return Samples{mean(slices.Concat(c.Grid.Cells...))} }
		return [][]string{ratio("mean of all cells", cells(a), cells(b))}
	}
	for _, pair := range pairs(a.Series, b.Series) {
		sa, sb, name := pair[0], pair[1], pair[0].Name
		if sb.Name != name {
			name += " against " + sb.Name
		}
		switch {
		case a.Kind == Lines && max(len(sa.Points), len(sb.Points)) > mostListed:
			if ma, mb := sa.meansWithin(sb), sb.meansWithin(sa); ma != nil && mb != nil {
				rows = append(rows, ratio(name+", mean over the shared span", ma, mb))
			}
		case sa.isBar() && sb.isBar():
			rows = append(rows, ratio(name, sa.Points[0].Samples, sb.Points[0].Samples))
		default:
			others := map[string]Samples{}
			for _, p := range sb.Points {
				others[b.place(p)] = p.Samples
			}
			for _, p := range sa.Points {
				if other := others[a.place(p)]; other != nil {
					rows = append(rows, ratio(name+", "+a.describe(p), p.Samples, other))
				}
			}
		}
	}
	return rows
}

func (c Chart) describe(p Point) string {
	if c.Kind == Lines {
		return "at " + Number(p.X) + " " + c.X.Unit
	}
	return p.Label
}

// isBar reports whether the series is one bar under its own name.
func (s Series) isBar() bool { return len(s.Points) == 1 && s.Points[0].Label == s.Name }

// meansWithin has a mean for each repeat, over the points that lie between the ends of another line.
func (s Series) meansWithin(other Series) Samples {
	byX := func(a, b Point) int { return cmp.Compare(a.X, b.X) }
	first, last := slices.MinFunc(other.Points, byX).X, slices.MaxFunc(other.Points, byX).X
	if s.Points = slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool { return p.X < first || p.X > last }); len(s.Points) == 0 {
		return nil
	}
	fewest := slices.MinFunc(s.Points, func(a, b Point) int { return len(a.Samples) - len(b.Samples) })
	means := make(Samples, len(fewest.Samples))
	for _, p := range s.Points {
		for i := range means {
			means[i] += p.Samples[i] / float64(len(s.Points))
		}
	}
	return means
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v / float64(len(values))
	}
	return sum
}

func ratio(name string, a, b Samples) []string {
	quotient, ranges := "-", "-"
	if q := b.Median() / a.Median(); finite(q) {
		quotient = fmt.Sprintf("%.2fx", q)
	}
	if min(len(a), len(b)) > 1 {
		ranges = "overlap"
		if slices.Max(a) < slices.Min(b) || slices.Max(b) < slices.Min(a) {
			ranges = "apart"
		}
	}
	return []string{name, a.String(), b.String(), quotient, ranges}
}

// together draws B's series as twins of A's, or B's chart beside A's where twins would not be told apart.
func together(a, b Chart) []Chart {
	crowded := func(c Chart) bool {
		return c.Kind == HeatMap || len(c.Series) > mostOverlaid || slices.ContainsFunc(c.Series, func(s Series) bool { return s.TwinOf != "" })
	}
	if crowded(a) || crowded(b) {
		a.ID, a.Title, b.ID, b.Title = "a-"+a.ID, "A: "+a.Title, "b-"+b.ID, "B: "+b.Title
		return []Chart{a, b}
	}
	both := func(a, b string) string {
		if a == b {
			return a
		}
		return "A: " + a + "\nB: " + b
	}
	c, ma, mb := a, a.Method, b.Method
	c.ID, c.Series = "ab-"+a.ID, nil
	c.Method = Method{both(ma.Setup, mb.Setup), both(ma.Devices, mb.Devices), both(ma.Repeats, mb.Repeats), both(ma.Command, mb.Command)}
	rest := slices.Clone(b.Series)
	for _, s := range a.Series {
		c.Series = append(c.Series, Series{Name: "A: " + s.Name, Points: s.Points})
		if i := slices.IndexFunc(rest, func(other Series) bool { return other.Name == s.Name }); i >= 0 {
			c.Series = append(c.Series, Series{Name: "B: " + s.Name, TwinOf: "A: " + s.Name, Points: rest[i].Points})
			rest = slices.Delete(rest, i, i+1)
		}
	}
	for _, s := range rest {
		c.Series = append(c.Series, Series{Name: "B: " + s.Name, Points: s.Points})
	}
	return []Chart{c}
}

// Text lays out the setup, the warnings and the tables for a terminal.
func (p *Page) Text() string {
	var text strings.Builder
	out := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	line := func(cells ...string) {
		for i, cell := range cells {
			// A file's strings must not drive the terminal.
			fmt.Fprint(out, strings.Repeat("\t", min(i, 1)), strings.Map(func(r rune) rune {
				if unicode.IsControl(r) {
					return ' '
				}
				return r
			}, cell))
		}
		fmt.Fprintln(out)
	}
	for _, f := range p.Setup {
		line(f.Name, f.Value)
	}
	for _, warning := range p.Warnings {
		line("Warning: " + warning)
	}
	for _, s := range p.Sections {
		if s.Text != "" {
			line()
			line(s.Text)
		}
		for _, t := range s.Tables {
			line()
			line(t.Title)
			if !t.prose() {
				for _, row := range append([][]string{t.Columns}, t.Rows...) {
					line(append([]string{"  " + row[0]}, row[1:]...)...)
				}
				continue
			}
			for _, row := range t.Rows { // sentences do not fit abreast
				for i, name := 1, row[0]; i < len(row); i, name = i+1, "" {
					line("  "+name, t.Columns[i], row[i])
				}
			}
		}
	}
	_ = out.Flush() // to memory
	return text.String()
}
