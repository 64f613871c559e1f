package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tacetdb/tacet/internal/outside"
)

// runInBackground runs a command until the test ends, and returns the first group of each pattern in its output.
func runInBackground(t *testing.T, args []string, patterns ...string) (found []string) {
	output, sink := io.Pipe()
	status := make(chan int, 1)
	go func() {
		defer sink.Close()
		status <- run(t.Context(), args, nil, sink, sink)
	}()
	t.Cleanup(func() {
		if s := <-status; s != exitDone {
			t.Errorf("tacet %s ended with status %d", args[0], s)
		}
	})
	for lines := bufio.NewScanner(output); len(found) < len(patterns); {
		if !lines.Scan() {
			t.Fatalf("tacet %s ended before it printed %s", args[0], patterns[len(found)])
		}
		if match := regexp.MustCompile(patterns[len(found)]).FindStringSubmatch(lines.Text()); match != nil {
			found = append(found, match[1])
		}
	}
	go func() { _, _ = io.Copy(io.Discard, output) }()
	return found
}

// A viewer is a person at a page.
type viewer struct {
	*testing.T
	ctx context.Context
}

func newViewer(t *testing.T) viewer {
	if testing.Short() {
		t.Skip("it needs a browser")
	}
	t.Parallel()
	return viewer{t, outside.Browser(t)}
}

func (v viewer) do(actions ...chromedp.Action[chromedp.Void]) {
	v.Helper()
	if err := chromedp.Do(v.ctx, actions...); err != nil {
		v.Fatal(err)
	}
}

func (v viewer) click(selector string) { v.Helper(); v.do(chromedp.Click(chromedp.CSS(selector))) }

// enter replaces a field's text, or picks a choice, by keyboard.
func (v viewer) enter(id, text string) {
	v.Helper()
	v.do(chromedp.Evaluate[chromedp.Void](fmt.Sprintf(`{const f = document.getElementById(%q); f.focus(); f.select?.()}`, id)), chromedp.KeyEvent(text+kb.Tab))
}

// texts returns the text of each element that matches.
func (v viewer) texts(selector string) []string {
	v.Helper()
	texts, err := chromedp.Run(v.ctx, chromedp.Evaluate[[]string](fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.textContent)`, selector)))
	if err != nil {
		v.Fatal(err)
	}
	return texts
}

func (v viewer) text(selector string) string { return strings.Join(v.texts(selector), "|") }

// until waits for a condition in JavaScript, where $ finds an element.
func (v viewer) until(condition string) {
	v.Helper()
	poll := chromedp.Poll[chromedp.Void](`($ => `+condition+`)(s => document.querySelector(s))`, chromedp.WithPollingTimeout(2*time.Minute))
	if err := chromedp.Do(v.ctx, poll); err != nil {
		v.Fatalf("%s: %v; the page says %q", condition, err, v.text("#problem, #position"))
	}
}

func (v viewer) reaches(position int, query string) {
	v.Helper()
	v.until(fmt.Sprintf(`$('#stage').dataset.at == %d && $('#stage').dataset.query.includes(%q)`, position, query))
}

func (v viewer) look(name string) { outside.Screenshot(v.T, v.ctx, name, "body") }

// narrow goes on in a dark window of 360 pixels, which must not scroll sideways.
func (v viewer) narrow(name string) {
	v.Helper()
	v.do(chromedp.EmulateViewport(360, 740))
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}, {Name: "prefers-reduced-motion", Value: "reduce"}}
	if _, err := chromedp.Call(v.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
		v.Fatal(err)
	}
	v.until(`innerWidth == 360 && document.documentElement.scrollWidth <= 360`)
	v.look(name)
}

// replayed runs a pipe of two trace commands, and returns the rows.
func (v viewer) replayed(command string) []map[string]any {
	v.Helper()
	gen, replay, _ := strings.Cut(strings.TrimPrefix(command, "tacet trace "), " | tacet trace ")
	_, accesses, _ := runTrace(v.Context(), gen, "", "")
	_, stdout, stderr := runTrace(v.Context(), replay+" --json", accesses, "")
	var report struct{ Runs []map[string]any }
	if err := json.Unmarshal([]byte(stdout), &report); err != nil {
		v.Fatalf("%s: %v\n%s", command, err, stderr)
	}
	return report.Runs
}

// agrees compares each metric on the page with what the page's command prints.
func (v viewer) agrees(metrics int) {
	v.Helper()
	command := v.text("#command")
	runs := v.replayed(command)
	rows, err := chromedp.Run(v.ctx, chromedp.Evaluate[[][]string](
		`[...document.querySelectorAll('#metrics tbody tr')].map(r => [r.id.slice(7), ...[1, 2].map(i => r.cells[i].textContent.replaceAll(',', ''))])`))
	if err != nil || len(rows) != metrics {
		v.Fatalf("the metrics are %v, not %d: %v", rows, metrics, err)
	}
	for _, row := range rows {
		for side, run := range []map[string]any{runs[0], runs[len(runs)-1]} {
			var value any = run
			for key := range strings.SplitSeq(row[0], ".") {
				value = value.(map[string]any)[key]
			}
			want, slack, got := value.(float64), 0.0, 0.0
			if row[0] == "seconds" {
				want, slack = 1000*want, 0.00501
			}
			if _, err := fmt.Sscan(row[1+side], &got); err != nil || got < want-slack || got > want+slack {
				v.Errorf("%s of side %d is %s on the page, and %v from %s", row[0], side, row[1+side], want, command)
			}
		}
	}
	if want := fmt.Sprintf("%.2f×", runs[len(runs)-1]["speedup"]); !strings.HasSuffix(v.text("#speed-up"), want) {
		v.Errorf("%s, not %s", v.text("#speed-up"), want)
	}
}

func TestExplorerInABrowser(t *testing.T) {
	v := newViewer(t)
	address := runInBackground(t, []string{"explore", "--listen", "127.0.0.1:0"}, `^(http://127\.0\.0\.1:\d+/)$`)[0]
	v.do(chromedp.Navigate(address))
	v.reaches(0, "")
	v.look("explorer-start")
	v.drivesTheControls()
	v.changesTheInputs(address)
	v.runsTheExperiments()
	v.narrow("explorer-narrow")
	v.until(`getComputedStyle($('.pool .page')).transitionDuration == '0s'`)
}

func (v viewer) drivesTheControls() {
	v.do(chromedp.KeyEvent(kb.Tab + kb.Enter)) // the link that skips the inputs
	v.until(`document.activeElement.id == 'play'`)
	v.do(chromedp.KeyEvent("0+k"))
	v.until(`$('#stage').dataset.at >= 2 && $('#play').textContent == 'Pause'`)
	v.do(chromedp.KeyEvent("b"))
	v.until(`$('.side:last-child .page.b') && $('#play').textContent == 'Play'`)
	if stories := v.texts(".story"); !strings.Contains(stories[0], "written alone") || !strings.Contains(stories[1], "with 11 others in one batch") ||
		len(v.texts(".pool .b")) != 11 || len(v.texts(".pool .page")) != 200 || len(v.texts(".pool .asked")) != 2 {
		v.Errorf("at the first batch, %v are marked and the stories are %q", v.texts(".pool .b"), stories)
	}
	v.look("explorer-batch")
	v.click("#finish")
	v.reaches(10001, "")
	if v.agrees(9); len(v.texts(".pool .d")) > 0 {
		v.Error("pages are dirty after the flush")
	}
	v.click("#scrub") // in its middle
	v.until(`Math.abs($('#stage').dataset.at - 5000) < 100`)
	v.agrees(9)
	before := v.text("#position, #metrics, .story")
	v.click("#step")
	v.until(fmt.Sprintf(`!%q.startsWith($('#position').textContent)`, before))
	v.do(chromedp.KeyEvent(kb.ArrowLeft))
	v.until(fmt.Sprintf(`%q.startsWith($('#position').textContent)`, before))
	if after := v.text("#position, #metrics, .story"); after != before {
		v.Errorf("a step and a step back lead from %s to %s", before, after)
	}
	v.do(chromedp.KeyEvent("0+++k"))
	v.until(`$('#speed').value == 1000 && $('#stage').dataset.at > 100 && $('#stage').dataset.at < 4000`)
	v.click("#start")
	v.reaches(0, "")
}

func (v viewer) changesTheInputs(address string) {
	v.click("[data-query]:nth-child(4)")
	v.reaches(0, "pool-pages=150&read-percent=20")
	v.enter("in-pool-pages", "1e9")
	v.until(`$('#problem-pool-pages').textContent.includes('from 1 to 1000') && $('#play').disabled`)
	v.look("explorer-problem")
	v.enter("in-pool-pages", "60")
	v.enter("in-disk", "sata")
	v.enter("in-policy", "opt")
	v.reaches(0, "policy=opt") // the controls are disabled until the inputs are sound
	v.click("#finish")
	v.reaches(10001, "disk=sata")
	v.reaches(10001, "policy=opt")
	v.agrees(9)

	v.do(chromedp.Navigate(address + "?policy=<img src=x>&colour=red"))
	v.until(`$('#problem-policy').textContent.includes('Choose from') && $('#problem').textContent.includes('"colour"') && !$('img')`)

	const shared = "policy=fd-buffer&ace-timing=ahead&prefetch=sequential&operations=1500&sequential-percent=30&write-model=alternates&epoch=400" +
		"&disk=cloud&ssd-mode=write-back&ssd-pages=333"
	v.do(chromedp.Navigate(address + "?" + shared + "&at=1039"))
	v.reaches(1039, shared)
	v.do(chromedp.KeyEvent("l"))
	v.until(fmt.Sprintf(`location.search == '?%s&at=1040' && $('#split svg path') && $('.pool .p') && $('.map').children.length == 157`, shared))
	v.agrees(13)
	if want := fmt.Sprint("clean pool: ", v.replayed(v.text("#command"))[0]["clean_limit"]); !strings.HasSuffix(v.texts(".split li")[0], want) {
		v.Errorf("the split is %q, not %s", v.texts(".split li"), want)
	}
	v.do(chromedp.Focus(chromedp.CSS("#tiers > :first-child .map")), chromedp.KeyEvent(kb.Home+kb.ArrowRight))
	v.until(`$('.readout').textContent.startsWith('Pages 32–63') && $('#stage').dataset.at == 1040`)
	v.look("explorer-tier")
}

func (v viewer) runsTheExperiments() {
	v.enter("in-operations", "400")
	v.reaches(401, "operations=400")
	v.click("#run")
	v.until(`$('#pool-size .legend')?.children.length == 18`)
	v.look("explorer-experiments")
	v.enter("shown", "the p")
	v.until(`$('#pool-size .legend').children.length == 6`)
	v.click("#read-share .plot")
	v.until(`$('#read-share .tip').textContent.includes('ACE-LRU-WSR')`)
	v.click("#read-share [data-action=zoom-in]")
	v.until(`$('#read-share [data-action=reset]').ariaDisabled == 'false'`)

	dir := v.TempDir()
	if _, err := chromedp.CallBrowser(v.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir}); err != nil {
		v.Fatal(err)
	}
	loop := strings.TrimSuffix(strings.SplitN(v.text("#read-share code"), "; do ", 2)[1], "; done")
	for chart, c := range map[string]struct{ command, point string }{
		"read-share": {strings.Replace(loop, "$w", "80", 1), "LRU,Reads (%),20"},
		"pool-size":  {v.text("#pool-size code"), "LRU,Pool (pages),50"},
	} {
		v.click("#" + chart + " [data-action=csv]")
		var saved []byte
		for len(saved) == 0 {
			v.until(`true`) // the next frame; it fails once the browser's time is up
			saved, _ = os.ReadFile(filepath.Join(dir, chart+".csv"))
		}
		runs := v.replayed(c.command)
		runs = slices.DeleteFunc(runs, func(r map[string]any) bool { return r["name"] != "lru" || r["pool_pages"] != runs[0]["pool_pages"] })
		for prefix, run := range map[string]map[string]any{",": runs[0], ",ACE-": runs[len(runs)-1]} {
			if want := fmt.Sprintf("%s%s,Virtual time (ms),%v,", prefix, c.point, 1000*run["seconds"].(float64)); !strings.Contains(string(saved), want) {
				v.Errorf("%s lacks %s:\n%s", chart, want, saved)
			}
		}
	}
}

func TestExplorerListensOnlyOnLoopback(t *testing.T) {
	var stderr strings.Builder
	if status := run(t.Context(), []string{"explore", "--listen", "127.0.0.1"}, nil, io.Discard, &stderr); status != exitUsage || !strings.Contains(stderr.String(), "port") {
		t.Errorf("status %d: %s", status, &stderr)
	}
	for address, want := range map[string]bool{"127.0.0.1:0": true, "[::1]:0": true, ":0": false, "0.0.0.0:0": false} {
		if _, err := loopback(address); (err == nil) != want {
			t.Errorf("%s: %v", address, err)
		}
	}
}
