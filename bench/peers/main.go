// Command peers runs Tacet and the engines that one would pick instead, in turn, and
// reports the ratios. docs/peers.md gives the method. It runs on Linux.
//
// A row (rows.go) measures an engine (engines.go) against its peers, and returns an
// outcome (outcome.go): every sample, and the verdicts on its targets.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench/internal/report"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/bench/tpch"
)

const (
	exitDone = iota
	exitFailed
	exitUsage
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once, and the kernel then ends its children
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// The sizes for which the targets are stated.
const (
	statedWarehouses = 10
	statedScale      = 1
)

// options are what the command line says.
type options struct {
	rows               []row
	dir, out           string
	update, json       bool
	repeat, port       int
	duration           time.Duration
	warehouses         int
	scale              float64
	settings           []string
	paths              map[tool]*string
	shapingFlags, help string
}

func parse(args []string) (*options, error) {
	o := &options{paths: map[tool]*string{}}
	f := pflag.NewFlagSet("peers", pflag.ContinueOnError)
	f.SortFlags = false
	f.StringVar(&o.dir, "dir", "", "`directory` on the local disk for the data sets, which are kept, and the runs (required)")
	f.StringVarP(&o.out, "out", "o", "tacet-peers.html", "the page's `file`; JSON and CSV go beside it")
	f.BoolVar(&o.update, "update", false, "keep the other rows of the page that is there")
	f.BoolVar(&o.json, "json", false, "print the page as one JSON object instead of text")
	f.IntVar(&o.repeat, "repeat", 3, "rounds, in each of which every engine runs once")
	f.DurationVar(&o.duration, "duration", 0, "each timed window, in whole seconds (default: the row's own)")
	f.IntVar(&o.warehouses, "warehouses", statedWarehouses, "size of TPC-C")
	f.Float64Var(&o.scale, "scale", statedScale, "size of TPC-H")
	f.StringArrayVar(&o.settings, "set", nil, "a further `ENGINE.NAME=VALUE` for "+strings.Join(families, ", ")+"; repeatable")
	f.IntVar(&o.port, "port", 0, "the servers' port on 127.0.0.1 (default: a free one)")
	for _, t := range tools {
		o.paths[t] = f.String(t.name, "", "`path` of this program (default: "+t.source()+")")
	}
	help := f.BoolP("help", "h", false, "show this")
	if err := f.Parse(args); err != nil {
		return nil, err
	}
	if *help {
		return &options{help: usage(f)}, nil
	}
	for _, name := range []string{"repeat", "duration", "warehouses", "scale"} {
		if f.Changed(name) {
			o.shapingFlags += " --" + name + " " + f.Lookup(name).Value.String()
		}
	}
	for _, s := range o.settings {
		family, setting, _ := strings.Cut(s, ".")
		if !slices.Contains(families, family) || !strings.Contains(setting, "=") {
			return nil, fmt.Errorf("--set %s: want ENGINE.NAME=VALUE, with one of %s", s, strings.Join(families, ", "))
		}
		o.shapingFlags += " --set " + s
	}
	var err error
	switch o.rows, err = choose(f.Args()); {
	case err != nil:
		return nil, err
	case o.dir == "":
		return nil, errors.New("--dir is missing")
	case o.repeat < 1:
		return nil, errors.New("--repeat must be at least 1")
	case o.port < 0 || o.port > 65535:
		return nil, errors.New("--port must be between 0 and 65535")
	case o.duration != 0 && (o.duration < 2*time.Second || o.duration%time.Second != 0):
		return nil, errors.New("--duration must be whole seconds, and at least 2s")
	}
	return o, errors.Join(tpcc.Workload{Warehouses: o.warehouses}.Validate(), tpch.Workload{Scale: o.scale}.Validate())
}

func usage(f *pflag.FlagSet) string {
	var list strings.Builder
	for _, r := range rows {
		fmt.Fprintf(&list, "  %-15s %s\n", r.name, r.title)
	}
	return `Run Tacet and its peers in turn, and report the ratios beside their targets.

Usage:
  go run -C bench/peers -tags duckdb,libsqlite3 . --dir DIR [ROW...] [flags]

Examples:
  go run -C bench/peers -tags duckdb,libsqlite3 . --dir /var/tmp/peers --out /tmp/peers.html
  go run -C bench/peers . --dir /var/tmp/peers --out /tmp/peers.html --update sysbench tpcc

Rows (the part before a hyphen names both; without names, all run but growth):
` + list.String() + "\nFlags:\n" + f.FlagUsages()
}

// command repeats the named rows. It names no path.
func (o *options) command(names ...string) string {
	return strings.Join(append([]string{"go run -C bench/peers" + buildTags() + ` . --dir "$DIR"`}, names...), " ") + o.shapingFlags
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	o, err := parse(args)
	if err != nil {
		fmt.Fprintf(stderr, "peers: %v\nRun with --help for usage.\n", err)
		return exitUsage
	}
	if o.help != "" {
		fmt.Fprint(stdout, o.help)
		return exitDone
	}
	page, err := o.measure(ctx, stderr)
	switch {
	case page == nil || len(page.Sections) == 0:
	case o.json:
		err = errors.Join(err, json.NewEncoder(stdout).Encode(page))
	default:
		_, unwritten := io.WriteString(stdout, text(page))
		err = errors.Join(err, unwritten)
	}
	if err != nil {
		fmt.Fprintln(stderr, "peers:", err)
		return exitFailed
	}
	return exitDone
}

// measure saves the page after each row. If a row fails, the others still run.
func (o *options) measure(ctx context.Context, progress io.Writer) (page *report.Page, err error) {
	if err := report.CheckPath(o.out); err != nil {
		return nil, err
	}
	if page, err = o.firstPage(); err != nil {
		return nil, err
	}
	h, err := newHarness(ctx, o, progress)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, h.close()) }()
	for _, r := range o.rows {
		failure := h.addRow(ctx, page, r)
		if ctx.Err() != nil {
			return page, errors.Join(err, fmt.Errorf("interrupted in %s", r.name))
		}
		if failure != nil {
			h.say("failed: %v", failure)
			err = errors.Join(err, fmt.Errorf("%s: %w", r.name, failure))
		}
	}
	return page, err
}

func (h *harness) addRow(ctx context.Context, page *report.Page, r row) error {
	h.row = r.name
	if err := h.clearScratch(); err != nil {
		return err
	}
	o, err := r.measure(h, ctx)
	if err != nil || ctx.Err() != nil { // a workload may take the end of ctx for the end of its window
		return err
	}
	o.addTo(page, r, h.command(r.name))
	var names []string
	for _, s := range page.Sections {
		names = append(names, s.ID)
	}
	page.Command = h.command(names...)
	for _, c := range o.claims {
		h.say("%s %s: %s", c.Statement, c.Published, c.Measured)
	}
	return page.Save(h.out)
}

func (o *options) firstPage() (*report.Page, error) {
	page := report.NewPage("Tacet against its peers", o.command())
	page.Targets = true
	page.Summary = "The engines run in turn on the same data, with the same memory, and sync every commit. Clients and engine share the cores. " +
		"A ratio is taken within each round, and given as the median and the range over the rounds; above 1, Tacet is faster. " +
		"The workloads are unaudited, so their figures cannot be compared with published ones."
	if !o.update {
		return page, nil
	}
	switch old, err := report.Load(o.out); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, err
	case old.Title != page.Title || old.Machine != page.Machine:
		return nil, fmt.Errorf("%s is %q on %s, which this run cannot update", o.out, old.Title, old.Machine)
	default:
		page.Claims, page.Sections = old.Claims, old.Sections
	}
	return page, nil
}
