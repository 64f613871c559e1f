package report

import (
	"context"
	"flag"
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tacetdb/tacet/internal/outside"
)

var (
	lookAt    = flag.String("page", "", "the saved page that TestLook draws, instead of an example")
	lookChart = flag.String("chart", "*", "a pattern for the IDs of the charts that TestLook draws")
	lookWidth = flag.Int64("width", 1280, "the width of TestLook's window")
	lookDark  = flag.Bool("dark", false, "have TestLook prefer dark colours")
)

// TestLook saves the page, its claims and each chart as PNG, the page as PDF, and each chart as SVG:
//
//	TACET_SCREENSHOTS=/tmp/look go test ./bench/internal/report -run Look -page /tmp/report.json
func TestLook(t *testing.T) {
	dir := os.Getenv("TACET_SCREENSHOTS")
	if dir == "" {
		t.Skip("TACET_SCREENSHOTS names no directory")
	}
	p := example()
	if *lookAt != "" {
		p = must(Load(*lookAt))
	}
	b := newTab(t)
	b.do(chromedp.EmulateViewport(*lookWidth, 900))
	if *lookDark {
		b.preferDark()
	}
	b.open(p)
	if *lookChart == "*" {
		outside.Screenshot(t, b.ctx, "page", "body")
		b.check(os.WriteFile(filepath.Join(dir, "page.pdf"), must(chromedp.Run(b.ctx, chromedp.PrintToPDF())), 0o644))
		if len(p.Claims) > 0 {
			outside.Screenshot(t, b.ctx, "claims", "#claims")
		}
	}
	for _, s := range p.Sections {
		for _, c := range s.Charts {
			if must(filepath.Match(*lookChart, c.ID)) {
				outside.Screenshot(t, b.ctx, c.ID, "#chart-"+c.ID)
				b.check(os.WriteFile(filepath.Join(dir, c.ID+".svg"), b.download(c.ID, "svg"), 0o644))
			}
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type tab struct {
	*testing.T
	ctx       context.Context
	downloads string
}

func newTab(t *testing.T) tab {
	b := tab{T: t, downloads: t.TempDir()}
	b.ctx = outside.Browser(t)
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: b.downloads})
	b.check(err)
	return b
}

func (b tab) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	b.check(chromedp.Do(b.ctx, steps...))
}

func (b tab) open(p *Page) {
	b.Helper()
	path := filepath.Join(b.TempDir(), "page.html")
	b.check(p.Save(path))
	b.do(chromedp.Navigate((&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()))
}

func (b tab) preferDark() {
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia,
		emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}})
	b.check(err)
}

func eval[T any](b tab, format string, args ...any) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	b.check(err)
	return value
}

// press focuses an element of a chart and types.
func (b tab) press(chart, selector, keys string) {
	b.Helper()
	eval[chromedp.Void](b, `document.getElementById(%q).querySelector(%q).focus()`, "chart-"+chart, selector)
	b.do(chromedp.KeyEvent(keys))
}

func (b tab) download(chart, kind string) []byte {
	b.Helper()
	b.press(chart, "[data-action="+kind+"]", kb.Enter)
	for ; b.ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		// The browser reserves the name with an empty file.
		if found := must(filepath.Glob(filepath.Join(b.downloads, "*."+kind))); len(found) > 0 {
			if content := must(os.ReadFile(found[0])); len(content) > 0 {
				b.check(os.Remove(found[0]))
				return content
			}
		}
	}
	b.Fatalf("%s was not saved as %s", chart, kind)
	return nil
}

// example has each kind of chart, plain and crowded.
func example() *Page {
	method := Method{Setup: "A made-up workload of 100,000 accesses to 5,000 pages", Devices: "pcie, modelled on the virtual clock", Repeats: "3 seeds", Command: "tacet bench report example"}
	around := func(v float64) Samples { return Samples{v * 1.125, v, v * 0.9375} }
	lines := Chart{ID: "lines", Title: "Time against pool size", Kind: Lines, Method: method,
		X: Axis{Label: "Pool", Unit: "% of the data", Log: true}, Y: Axis{Label: "Time", Unit: "s"}, Marks: []Mark{{Label: "published", Value: 500}}}
	bars := Chart{ID: "bars", Title: "Throughput by device", Kind: Bars, Method: method, X: Axis{Label: "Device"}, Y: Axis{Label: "Throughput", Unit: "tpmC"}}
	dense := Chart{ID: "dense", Title: "Writes over time", Kind: Lines, Method: method,
		X: Axis{Label: "Time", Unit: "s"}, Y: Axis{Label: "Writes", Unit: "pages/s"}, Marks: []Mark{{Label: "the load changes", Value: 40, Vertical: true}}}
	queries := Chart{ID: "queries", Title: "Time of each query", Kind: Bars, Method: method, X: Axis{Label: "Query"}, Y: Axis{Label: "Time", Unit: "ms", Log: true}}
	add := func(c *Chart, name, twinOf string, points int, point func(i int) Point) {
		s := Series{Name: name, TwinOf: twinOf}
		for i := range points {
			s.Points = append(s.Points, point(i))
		}
		c.Series = append(c.Series, s)
	}
	for n, name := range []string{"clock", "lru", "fifo", "arc", "cflru", "lru-wsr", "cfdc", "fd-buffer"} {
		for twin, names := range [][2]string{{name, ""}, {name + "+ace", name}} {
			add(&lines, names[0], names[1], 6, func(i int) Point {
				return Point{X: float64(int(1) << i), Samples: around(float64((1600 + 320*n) / (1 + twin) / (1 + i)))}
			})
			if n < 3 {
				add(&bars, names[0], names[1], 3, func(i int) Point {
					return Point{Label: []string{"PCIe SSD", "SATA SSD", "Virtual SSD in a cloud"}[i], Samples: around(float64(160*(n+2)*(twin+2) + 80*i))}
				})
			}
		}
		if n < 4 {
			add(&dense, name, "", 100, func(i int) Point {
				return Point{X: float64(i + 1), Samples: around(math.Round(20000*float64(n+1) + 9000*math.Sin(float64(i+9*n)/9)))}
			})
			add(&queries, name, "", 22, func(i int) Point {
				return Point{Label: fmt.Sprint("Q", i+1), Samples: around(float64((8 << (i * 7 % 10)) * (5 - n)))}
			})
		}
	}
	grid := &Grid{Value: Axis{Label: "Reads", Unit: "pages", Log: true}}
	for row := range 20 {
		grid.Rows, grid.Cells = append(grid.Rows, fmt.Sprint(5*row)), append(grid.Cells, nil)
		for column := range 40 {
			grid.Cells[row] = append(grid.Cells[row], float64(row*row*column))
		}
	}
	for column := range 40 {
		grid.Columns = append(grid.Columns, fmt.Sprint(10*column))
	}
	heat := Chart{ID: "heat", Title: "Reads of each region", Kind: HeatMap, Method: method, Grid: grid, X: Axis{Label: "Time", Unit: "s"}, Y: Axis{Label: "Offset", Unit: "MiB"}}

	p := NewPage("An example", "tacet bench report example")
	p.Summary = "Made-up figures in each kind of chart."
	p.Claims = []Claim{
		{Source: "ACE", Statement: "Batched writes shorten the run under every policy", Published: "up to 32% less time", Measured: "50% less time", Rule: "at least 24%", Reproduced: true, Chart: "lines"},
		{Source: "Write cache", Statement: "The faster device gains more", Published: "3 times", Measured: "0.9 times, on the PCIe SSD", Rule: "at least 2.5 times", Chart: "bars"},
	}
	p.Sections = []Section{
		{ID: "pool", Title: "The pool", Text: "One paragraph.\n\nAnother.", Charts: []Chart{lines, bars, queries}},
		{ID: "tier", Title: "The tier", Charts: []Chart{dense, heat}, Tables: []Table{
			{ID: "counts", Title: "Counts", Columns: []string{"Policy", "Reads", "Writes"}, Rows: [][]string{{"lru", "10", "-2.5"}, {"arc", "8", "3"}}, Method: method},
		}},
	}
	return p
}
