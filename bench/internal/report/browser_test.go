package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tacetdb/tacet/internal/outside"
)

func TestPageInBrowser(t *testing.T) {
	if testing.Short() {
		t.Skip("starts a browser")
	}
	b := newTab(t)
	b.open(example())
	for _, step := range []func(tab){
		readsOutByKeyboard, zoomsByKeyboard, followsTheMouse, drawsToScale, tabulatesTheData, downloadsTheData,
		fitsANarrowWindow, keepsTextAsText, readsWithoutScripts,
	} {
		step(b)
	}
}

// texts returns the text of each match within a chart.
func (b tab) texts(chart, selector string) []string {
	b.Helper()
	return eval[[]string](b, `[...document.getElementById(%q).querySelectorAll(%q)].map(e => e.textContent)`, "chart-"+chart, selector)
}

func (b tab) expect(chart, selector string, want ...string) {
	b.Helper()
	if got := b.texts(chart, selector); !slices.Equal(got, want) {
		b.Errorf("%s %s shows %q, want %q", chart, selector, got, want)
	}
}

func (b tab) shows(chart, label string) bool {
	return slices.Contains(b.texts(chart, ".canvas text"), label)
}

func readsOutByKeyboard(b tab) {
	b.press("bars", ".legend > :last-child", kb.Tab+kb.ArrowRight)
	b.expect("bars", ".tip strong", "Device: SATA SSD")
	b.expect("bars", ".tip b", "720 (675 – 810)", "1,040 (975 – 1,170)", "1,040 (975 – 1,170)", "1,520 (1,425 – 1,710)", "1,360 (1,275 – 1,530)", "2,000 (1,875 – 2,250)")
	outside.Screenshot(b, b.ctx, "read-out", "#chart-bars")
	b.press("bars", ".legend button", " "+kb.Tab+kb.Enter+kb.Tab+kb.Enter+kb.Tab+kb.Enter+kb.Tab+kb.Tab+kb.Tab+kb.End)
	b.expect("bars", "[aria-pressed=true]", "fifo", "fifo+ace")
	b.expect("bars", ".tip b", "1,440 (1,350 – 1,620)", "2,080 (1,950 – 2,340)")
	b.press("heat", ".plot", kb.ArrowUp+kb.ArrowUp+kb.ArrowUp+kb.End+kb.ArrowLeft)
	b.expect("heat", ".tip > *", "Time (s): 380", "Offset (MiB): 15", "Reads (pages) 342")
	outside.Screenshot(b, b.ctx, "read-out-heat", "#chart-heat")
}

func zoomsByKeyboard(b tab) {
	for _, step := range []struct {
		selector, keys string
		first, last    bool
	}{
		{".plot", "++", true, false},
		{".plot", kb.End, false, true},
		{".plot", "0", true, true},
		{"[data-action=zoom-in]", kb.Enter, false, false},
		{"[data-action=zoom-out]", kb.Enter, true, true},
		{"[data-action=zoom-in]", strings.Repeat(kb.Enter, 6) + kb.Tab + kb.Tab + kb.Enter, true, true},
	} {
		if b.press("queries", step.selector, step.keys); b.shows("queries", "Q1") != step.first || b.shows("queries", "Q22") != step.last {
			b.Errorf("after %q on %s the chart shows %q", step.keys, step.selector, b.texts("queries", ".canvas text"))
		}
	}
}

// centre returns where a label of a chart is in the window.
func (b tab) centre(chart, label string) (x, y float64) {
	at := eval[[2]float64](b, `{
		const text = [...document.querySelectorAll('#chart-%s .canvas text')].find(e => e.textContent === %q);
		text.closest('.plot').scrollIntoView();
		const box = text.getBoundingClientRect();
		[box.x + box.width / 2, box.y + box.height / 2]
	}`, chart, label)
	return at[0], at[1]
}

func followsTheMouse(b tab) {
	from, y := b.centre("queries", "Q3")
	to, _ := b.centre("queries", "Q5")
	b.do(chromedp.MouseEvent("mouseMoved", from, y-100))
	b.expect("queries", ".tip strong", "Query: Q3")
	b.do(chromedp.MouseEvent("mousePressed", from, y-100, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent("mouseReleased", to, y-100, chromedp.ButtonLeft, chromedp.ClickCount(1)), chromedp.MouseEvent("mouseMoved", 0, 0))
	if b.shows("queries", "Q2") || !b.shows("queries", "Q3") || !b.shows("queries", "Q5") || b.shows("queries", "Q6") {
		b.Errorf("a drag from Q3 to Q5 shows %q", b.texts("queries", ".canvas text"))
	}
	b.press("queries", ".plot", "0")
}

// drawsToScale measures the bars that are left against the labels of their axis.
func drawsToScale(b tab) {
	_, zero := b.centre("bars", "0")
	_, thousand := b.centre("bars", "1,000")
	heights := eval[[]float64](b, `[...document.querySelectorAll('#chart-bars .canvas [fill^=url]')].map(e => e.getBBox().height)`)
	for i := range heights {
		heights[i] = 20 * math.Round(heights[i]*1000/(zero-thousand)/20)
	}
	if want := []float64{1280, 1360, 1440, 1920, 2000, 2080}; !slices.Equal(heights, want) {
		b.Errorf("the bars reach %v, want %v", heights, want)
	}
	for chart, series := range map[string]int{"lines": 16, "bars": 6} {
		looks := eval[int](b, `new Set([...document.querySelectorAll('#chart-%s :is(.legend svg:has(path), pattern)')].map(
			e => e.innerHTML.replace(/series\d/g, ''))).size`, chart)
		if looks != series {
			b.Errorf("without colour, the %d series of %s have %d looks", series, chart, looks)
		}
	}
}

func tabulatesTheData(b tab) {
	for _, c := range example().charts() {
		var want []string
		series := c.flat().Series
		for i := range series[0].Points {
			for _, s := range series {
				want = append(want, s.Points[i].Samples.String())
			}
		}
		b.press(c.ID, "summary", kb.Enter)
		b.do(chromedp.WaitReady(chromedp.CSS("#chart-" + c.ID + " table")))
		b.expect(c.ID, "td", want...)
	}
}

func (b tab) downloadMatches(c Chart) {
	want := (&Page{Sections: []Section{{Charts: []Chart{c}}}}).csv()
	if got := b.download(c.ID, "csv"); !bytes.Equal(got, want) {
		b.Errorf("the CSV of %s is\n%.600s\nwant\n%.600s", c.ID, got, want)
	}
}

// svgTexts checks that a download is XML which needs nothing else.
func (b tab) svgTexts(chart string) (texts []string) {
	file := b.download(chart, "svg")
	if !bytes.Contains(file, []byte(`<rect width="100%" height="100%" fill="#ffffff"`)) || bytes.Contains(file, []byte("var(")) {
		b.Errorf("the SVG of %s is not white, or needs a style sheet", chart)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(file)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts
		}
		b.check(err)
		switch token := token.(type) {
		case xml.CharData:
			texts = append(texts, string(token))
		case xml.StartElement:
			if name := token.Name.Local; name == "script" || name == "img" {
				b.Errorf("the SVG of %s has an element %s", chart, name)
			}
		}
	}
}

func downloadsTheData(b tab) {
	b.downloadMatches(example().charts()[0])
	b.preferDark()
	texts := b.svgTexts("lines")
	for _, want := range []string{"Time against pool size", "fd-buffer+ace", "Time (s)", "published", "Command: tacet bench report example"} {
		if !slices.Contains(texts, want) {
			b.Errorf("the SVG lacks %q: %q", want, texts)
		}
	}
}

func fitsANarrowWindow(b tab) {
	b.do(chromedp.EmulateViewport(360, 740),
		chromedp.WaitNotPresent(chromedp.CSS(`.canvas svg:not([width^="3"], [width^="2"])`)))
	b.fits()
	outside.Screenshot(b, b.ctx, "narrow", "body")
}

func (b tab) fits() {
	b.Helper()
	if extra := eval[int](b, `document.documentElement.scrollWidth - document.documentElement.clientWidth`); extra > 0 {
		b.Errorf("the page scrolls sideways by %d pixels", extra)
	}
}

const hostile = `=</script><img src=x onerror=alert(1)>"'{a|b}{c}&lt;<!--`

// hostilePage has markup, a template, rich text and a formula in every string.
func hostilePage() *Page {
	axis, method := Axis{Label: hostile, Unit: "<b>"}, Method{hostile, hostile, hostile + "\x01", hostile}
	c := Chart{ID: hostile, Title: hostile, Kind: Bars, X: axis, Y: axis, Method: method, Marks: []Mark{{Label: "{c}{a|b}<b>", Value: 1}}, Series: []Series{
		{Name: hostile, Points: []Point{{Label: "{a|<b>}", Samples: Samples{-2}}}},
		{Name: "__proto__", TwinOf: hostile, Points: []Point{{Label: "{a|<b>}", Samples: Samples{0}}}},
	}}
	lines, heat := c, c
	lines.ID, lines.Kind, lines.Y.Log = "lines", Lines, true
	heat.ID, heat.Kind, heat.Grid = "heat", HeatMap, &Grid{Value: axis, Columns: []string{hostile}, Rows: []string{hostile}, Cells: [][]float64{{0}}}
	return &Page{
		Title: hostile, Summary: hostile, Command: hostile, Machine: hostile, Setup: []Fact{{hostile, hostile}}, Warnings: []string{hostile},
		Claims: []Claim{{hostile, hostile, hostile, hostile, hostile, true, hostile}},
		Sections: []Section{{ID: hostile, Title: hostile, Text: strings.Repeat("long", 100), Charts: []Chart{c, lines, heat}, Tables: []Table{
			{ID: hostile, Title: hostile, Columns: []string{hostile, hostile}, Rows: [][]string{{hostile, hostile}}, Method: method},
		}}},
	}
}

func keepsTextAsText(b tab) {
	p := hostilePage()
	b.open(p)
	for _, c := range p.charts() {
		b.press(c.ID, "summary", kb.Enter)
		b.press(c.ID, ".plot", "+")
		b.expect(c.ID, "figcaption", hostile)
		if tip := b.texts(c.ID, ".tip"); !strings.Contains(tip[0], hostile) || !b.shows(c.ID, "{c}{a|b}<b>") && c.Kind != HeatMap {
			b.Errorf("%s shows %q and %q", c.Kind, tip, b.texts(c.ID, ".canvas text"))
		}
	}
	if !b.shows(hostile, "{a|<b>}") || !slices.Contains(b.svgTexts(hostile), hostile) {
		b.Error("a label has changed")
	}
	b.downloadMatches(p.charts()[0])
	b.do(chromedp.Focus(chromedp.CSS(".claims a")), chromedp.KeyEvent(kb.Enter), chromedp.WaitReady(chromedp.CSS(":target > figure")))
	if n := eval[int](b, `document.querySelectorAll('img, b:not(.tip b), script').length`); n != 2 || eval[string](b, `document.title`) != hostile {
		b.Errorf("the page has %d elements where its data and its script are all", n)
	}
	b.fits()
}

func readsWithoutScripts(b tab) {
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	b.check(err)
	b.open(example())
	text := eval[string](b, `document.body.innerText`)
	for _, want := range []string{"1 of 2 reproduced", "✓ Reproduced", "✗ Not reproduced", "clock\tSATA SSD\t720 (675 – 810)", "arc\t8\t3", "3 seeds"} {
		if !strings.Contains(text, want) {
			b.Errorf("without scripts the page lacks %q", want)
		}
	}
	b.fits()
}
