package outside

import (
	"context"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// browserTimeout turns a wait for something that never appears into a failure.
const browserTimeout = 5 * time.Minute

// Browser runs headless Chromium, with a window of 1280 by 900, until the test ends, and returns its tab for chromedp.
// The test fails if a page logs an error, throws, breaks its Content-Security-Policy or asks another origin for anything.
func Browser(t testing.TB) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(Program(t, "chromium", "chromium-browser", "google-chrome")), chromedp.DisableGPU, chromedp.StartTimeout(browserTimeout),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // or it does not start
	}
	var (
		mu     sync.Mutex
		faults []string
	)
	limited, stopClock := context.WithTimeout(context.Background(), browserTimeout)
	allocator, stopBrowser := chromedp.NewExecAllocator(limited, options...)
	ctx, closeTab := chromedp.NewContext(allocator, chromedp.WithListener(func(event any) {
		if fault := faultOf(event); fault != "" {
			mu.Lock()
			defer mu.Unlock()
			faults = append(faults, fault)
		}
	}))
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopClock()
		mu.Lock()
		defer mu.Unlock()
		for _, fault := range faults {
			t.Errorf("in the browser: %.500s", fault)
		}
	})
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(1280, 900)); err != nil {
		t.Fatalf("start Chromium: %v", err)
	}
	return ctx
}

func faultOf(event any) string {
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		if thrown := e.ExceptionDetails.Exception; thrown != nil {
			return "exception: " + thrown.Description
		}
		return "exception: " + e.ExceptionDetails.Text
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" {
			text := "console.error:"
			for _, arg := range e.Args {
				text += " " + string(arg.Value) + arg.Description
			}
			return text
		}
	case *log.EventEntryAdded:
		// A test may want an answer such as 400 from its own server, which the browser logs too.
		if e.Entry.Level == "error" && e.Entry.Source != "network" {
			return e.Entry.Text
		}
	case *network.EventRequestWillBeSent:
		to, err := url.Parse(e.Request.URL)
		from, _ := url.Parse(e.DocumentURL)
		if err != nil || from == nil || to.Scheme != "data" && to.Scheme != "blob" && (to.Scheme != from.Scheme || to.Host != from.Host) {
			return "a request for " + e.Request.URL
		}
	}
	return ""
}

// Screenshot saves the first element that matches a CSS selector as NAME.png, in the directory
// that the variable TACET_SCREENSHOTS names. Without the variable it does nothing.
func Screenshot(t testing.TB, ctx context.Context, name, selector string) {
	t.Helper()
	dir := os.Getenv("TACET_SCREENSHOTS")
	if dir == "" {
		return
	}
	image, err := chromedp.Run(ctx, chromedp.Screenshot(chromedp.CSS(selector)))
	if err == nil {
		err = os.MkdirAll(dir, 0o755)
	}
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, name+".png"), image, 0o644)
	}
	if err != nil {
		t.Fatalf("screenshot %s: %v", name, err)
	}
}
