package explore

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"html/template"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/tacetdb/tacet/bench/internal/report"
)

//go:embed assets
var assets embed.FS

// Explorer serves the demonstration.
func Explorer() http.Handler {
	mux := site("explorer.html", struct {
		Groups  []group
		Presets []preset
	}{groups, presets()})
	// The experiments queue apart, so that the animation goes on beside them.
	quick, slow := make(chan struct{}, 4), make(chan struct{}, 1)
	mux.Handle("GET /outline", compute(quick, outlineOf))
	mux.Handle("GET /frames", compute(quick, frames, frameFields...))
	mux.Handle("GET /experiments", compute(slow, experiments))
	return guard(mux, "")
}

// site serves a page and the files that it needs.
func site[T any](name string, data T) *http.ServeMux {
	page := sync.OnceValue(func() *template.Template { return template.Must(template.ParseFS(assets, "assets/"+name)) })
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		_ = page().Execute(w, data) // fails only if the client has gone
	})
	mux.HandleFunc("GET /report/chart.js", func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "chart.js", time.Time{}, strings.NewReader(report.ChartScript()))
	})
	for prefix, files := range map[string]fs.FS{"/assets/": assets, "/report/": report.Assets} {
		mux.HandleFunc("GET "+prefix+"{file}", func(w http.ResponseWriter, r *http.Request) {
			http.ServeFileFS(w, r, files, strings.TrimPrefix(r.URL.Path[1:], "report/"))
		})
	}
	return mux
}

// timeLimit includes the wait for a turn.
const timeLimit = 2 * time.Minute

// compute answers with the result of work as JSON, or with {"problems": ...}. It runs as many at once as turns holds.
// Wrong input is an ordinary answer, since the page asks with each change of a field.
func compute[T any](turns chan struct{}, work func(context.Context, setup) (T, error), more ...field) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), timeLimit)
		defer cancel()
		var result T
		s, err := parse(r.URL.RawQuery, more...)
		if err == nil {
			select {
			case turns <- struct{}{}:
				defer func() { <-turns }()
				result, err = work(ctx, s)
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		var wrong problems
		switch {
		case err == nil:
			answer(w, result)
			return
		case errors.Is(err, context.DeadlineExceeded):
			wrong = problems{"": "This takes more than two minutes. Choose fewer requests."}
		case !errors.As(err, &wrong):
			wrong = problems{"": err.Error()}
		}
		answer(w, map[string]problems{"problems": wrong})
	}
}

func answer[T any](w http.ResponseWriter, value T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // fails only if the client has gone
}

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data: blob:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// guard keeps other sites from reading a page or setting it to work. Another site's name may resolve to this
// machine, so the Host must be an address, localhost or ownName, unless a certificate has vouched for it.
func guard(next http.Handler, ownName string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		host, from := (&url.URL{Host: r.Host}).Hostname(), r.Header.Get("Sec-Fetch-Site")
		_, notAddress := netip.ParseAddr(host)
		switch isOwn := strings.EqualFold(host, "localhost") || ownName != "" && strings.EqualFold(host, ownName); {
		case notAddress != nil && !isOwn && r.TLS == nil:
			http.Error(w, "Open this page by its IP address, or by the name that the server was given to listen on.", http.StatusForbidden)
		case r.URL.Path != "/" && (from == "cross-site" || from == "same-site"):
			http.Error(w, "Another site may only link to the page.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func hostOf(address string) string {
	host, _, _ := net.SplitHostPort(address) // the server reports a bad one
	return host
}
