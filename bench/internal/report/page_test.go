package report

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestNumber(t *testing.T) {
	for v, want := range map[float64]string{0: "0", 0.000123456: "0.0001235", 1.0625: "1.063", 999.96: "1,000", -123456.5: "-123,457", 1e6: "1,000,000", -12: "-12"} {
		if got := Number(v); got != want {
			t.Errorf("%v reads %s, want %s", v, got, want)
		}
	}
}

func TestValidate(t *testing.T) {
	for want, spoil := range map[string]func(*Page, *Chart){
		"no unit":           func(_ *Page, c *Chart) { c.X.Unit = "" },
		"no label":          func(_ *Page, c *Chart) { c.Y.Label = "" },
		"the method lacks":  func(_ *Page, c *Chart) { c.Method.Devices = "" },
		"finite samples":    func(_ *Page, c *Chart) { c.Series[1].Points[2].Samples[0] = math.NaN() },
		`samples at "1"`:    func(_ *Page, c *Chart) { c.Series[0].Points[0].Samples = nil },
		"two at":            func(_ *Page, c *Chart) { c.Series[0].Points[1].X = 1 },
		"twin of no other":  func(_ *Page, c *Chart) { c.Series[1].TwinOf = "mru" },
		"ID of its own":     func(_ *Page, c *Chart) { c.ID = "bars" },
		"lacks its grid":    func(_ *Page, c *Chart) { c.Kind = HeatMap },
		"there is no chart": func(p *Page, _ *Chart) { p.Claims[0].Chart = "gone" },
		"each row and":      func(p *Page, _ *Chart) { p.Sections[1].Charts[1].Grid.Cells[3] = nil },
		"each row needs":    func(p *Page, _ *Chart) { p.Sections[1].Tables[0].Rows[0] = nil },
	} {
		p := example()
		spoil(p, &p.Sections[0].Charts[0])
		wantError(t, p.Validate(), want)
	}
}

func TestSaveAndLoad(t *testing.T) {
	dir := t.TempDir()
	html, json, table := Paths(filepath.Join(dir, "run.html"))
	for _, p := range []*Page{example(), hostilePage()} { // the second replaces the first
		if err := p.Save(html); err != nil {
			t.Fatal(err)
		}
		for _, path := range []string{html, json} {
			if got, err := Load(path); err != nil || !reflect.DeepEqual(got, p) {
				t.Errorf("%s does not read back: %v", path, err)
			}
		}
	}
	if files := must(os.ReadDir(dir)); len(files) != 3 {
		t.Errorf("wrote %v", files)
	}
	cells := slices.Concat(must(csv.NewReader(bytes.NewReader(must(os.ReadFile(table)))).ReadAll())...)
	if slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(cell, "=") }) ||
		!slices.Contains(cells, "'"+hostile) || !slices.Contains(cells, "-2") {
		t.Errorf("the CSV has %q", cells)
	}
	if page := must(os.ReadFile(html)); !bytes.Contains(page, []byte("END OF TERMS AND CONDITIONS")) || !bytes.Contains(page, []byte("default-src &#39;none&#39;")) {
		t.Error("the page lacks its policy, or the licence of ECharts")
	}

	whole := string(must(os.ReadFile(json)))
	for want, content := range map[string]string{
		"is damaged: unexpected end": whole[:len(whole)-2],
		"is damaged: chart":          strings.Replace(whole, `"samples":[-2]`, `"samples":[]`, 1),
		`the format "tacet-page-9"`:  strings.Replace(whole, format, "tacet-page-9", 1),
		"neither a page":             `{"title": "another program's"}`,
	} {
		if err := os.WriteFile(json, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Load(json)
		wantError(t, err, want)
	}
}

func TestSaveSparesOtherFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{"index.html": "<!doctype html>", "items.csv": "id,name", "stdout.json": ""} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for path, want := range map[string]string{
		"index.html": "index.html exists", "items.html": "items.csv exists", "stdout": "stdout.json exists",
		"run.json": "no name for a page", "": "no name for a page", ".": "not a regular file", "absent/run.html": "cannot write the page absent/run.html",
	} {
		wantError(t, example().Save(path), want)
	}
	if files := must(os.ReadDir(".")); len(files) != 3 {
		t.Errorf("left %v", files)
	}
}

func TestCompare(t *testing.T) {
	a, b := example(), example()
	b.Machine, b.Claims[1].Reproduced, b.Warnings = "another\x1b[2J", true, []string{"it rained"}
	b.Sections[0].Charts[0].Series[0].Points[1].Samples = Samples{1500, 1600, 1700}
	b.Sections[0].Charts[0].Method.Devices = "sata"
	b.Sections[0].Charts[1].Y.Unit = "qpm"
	b.Sections[0].Charts[2].Series = []Series{{Name: "server", Points: []Point{{Label: "Q1", Samples: Samples{10}}}}}
	short := &b.Sections[1].Charts[0].Series[0]
	short.Points = short.Points[:20]
	p := NewPage("Both", "compare")
	if err := p.Compare("a.json", a, "b.json", b); err != nil {
		t.Fatal(err)
	}
	if err := p.Validate(); err != nil {
		t.Error(err)
	}
	for _, want := range []string{
		`clock, at 2 % of the data +800 \(750 – 900\) +1,600 \(1,500 – 1,700\) +2.00x +apart`,
		`clock, at 4 % of the data .* 1.00x +overlap`, `lru against server, Q1 +32 \(30 – 36\) +10 +0.31x +-`,
		`clock, mean over the shared span .* 1.00x`, `mean of all cells +2,408 +2,408`,
		`B +another \[2J`, `lines: devices +A +pcie.*\n +B +sata`, `gains more +not reproduced +reproduced`,
		`Unmatched in A +bars\nUnmatched in B +bars\n`, `Warning: in B, it rained`,
	} {
		if !regexp.MustCompile(want).MatchString(p.Text()) {
			t.Errorf("the text lacks %s", want)
		}
	}
	wantError(t, NewPage("Both", "compare").Compare("a.json", a, "b.json", hostilePage()), "no figure in common")
}
