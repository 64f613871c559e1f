package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

var (
	geometricMean = figure{"geometric mean", seconds}
	totalTime     = figure{"all queries", seconds}
)

// An analyst is an engine that stays up, and idle, while the others run.
type analyst struct {
	*result
	in *instance
}

func (h *harness) preparedTPCH(ctx context.Context, x *export, e engine) (string, error) {
	return h.prepared(ctx, e, fmt.Sprint("tpch", h.scale), func(in *instance) error { return x.load(ctx, e, in) })
}

// together runs use while all of the engines are up. They only read, so they get the kept data itself.
func (h *harness) together(ctx context.Context, x *export, engines []engine, use func([]analyst) error) error {
	var dirs []string
	for _, e := range engines {
		dir, err := h.preparedTPCH(ctx, x, e)
		if err != nil {
			return err
		}
		dirs = append(dirs, dir)
	}
	var start func(up []analyst) error
	start = func(up []analyst) error {
		i := len(up)
		if i == len(engines) {
			return use(up)
		}
		return h.using(ctx, engines[i], dirs[i], func(in *instance) error {
			r := newResult(engines[i].name)
			r.description = in.description
			return start(append(up, analyst{r, in}))
		})
	}
	return start(nil)
}

func (h *harness) cachedTPCH(ctx context.Context) (*outcome, error) {
	x, err := h.export(ctx)
	if err != nil {
		return nil, err
	}
	engines := []engine{h.analyticTacet(), h.postgres()}
	if hasDuckDB() {
		engines = append(engines, duckDB())
	}
	o := &outcome{
		setup: fmt.Sprintf("scale %v, one stream, 4 GiB of cache and up to 1 GiB of work memory", h.scale), devices: localDisk, scores: []figure{geometricMean},
		text: "All have the same rows and query texts, and may use every core. Tacet and PostgreSQL have the same indexes, and DuckDB has none. " +
			"A first pass is not counted. A query's time includes fetching its rows. In every pass, each peer's answers were Tacet's, to four decimals.",
	}
	err = h.together(ctx, x, engines, func(analysts []analyst) error {
		for round := range h.repeat + 1 {
			if err := h.pass(ctx, x, analysts, round); err != nil {
				return err
			}
		}
		for _, a := range analysts {
			o.results = append(o.results, a.result)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	o.parts = o.results[0].figures[2:]
	judgeTPCH(o)
	return o, nil
}

func judgeTPCH(o *outcome) {
	tacet, postgres := o.results[0], o.results[1]
	o.want(reach, 3, postgres, "3x PostgreSQL")
	worst := slices.MinFunc(o.parts, func(a, b figure) int {
		return cmp.Compare(tacet.speedUp(postgres, a).Median(), tacet.speedUp(postgres, b).Median())
	})
	ratios := tacet.speedUp(postgres, worst)
	o.claim(reach, "no query over twice PostgreSQL's time", times(ratios)+" on the worst, "+worst.label,
		"each query's median ratio to PostgreSQL is at least 0.5", ratios.Median() >= 0.5)
	if wanted := "within 2x of DuckDB's time"; len(o.results) > 2 {
		o.want(aim, 0.5, o.results[2], wanted)
	} else {
		o.claim(aim, wanted, "not measured", "the command must be built with -tags duckdb", false)
	}
}

// pass has each engine run all queries, and compares the answers. Round 0 warms up.
func (h *harness) pass(ctx context.Context, x *export, analysts []analyst, round int) error {
	first := map[string]answer{}
	analysts = inTurn(round, analysts)
	for _, a := range analysts {
		took, began := map[string]time.Duration{}, time.Now()
		for _, q := range x.queries {
			name, text, _ := strings.Cut(strings.TrimPrefix(q, "-- "), "\n")
			asked := time.Now()
			got, err := query(ctx, a.in.db, text)
			if took[name] = time.Since(asked); err != nil {
				return fmt.Errorf("%s in %s: %w", name, a.name, err)
			}
			if a == analysts[0] {
				first[name] = got
			} else if err := sameRows(first[name], got); err != nil {
				return fmt.Errorf("%s differs between %s and %s: %w", name, analysts[0].name, a.name, err)
			}
		}
		if h.say("round %d of %d, %s: %.1f s", round, h.repeat, a.name, time.Since(began).Seconds()); round > 0 {
			a.recordQueries(took)
		}
	}
	return nil
}

// recordQueries adds the mean and the sum, and then each query.
func (r *result) recordQueries(took map[string]time.Duration) {
	var sum, logs float64
	for _, d := range took {
		sum, logs = sum+d.Seconds(), logs+math.Log(d.Seconds())
	}
	r.add(geometricMean, math.Exp(logs/float64(len(took))))
	r.add(totalTime, sum)
	for _, name := range slices.Sorted(maps.Keys(took)) {
		r.add(figure{name, seconds}, took[name].Seconds())
	}
}

var bandwidth = figure{"read rate", "MB/s"}

func (h *harness) scan(ctx context.Context) (*outcome, error) {
	x, err := h.export(ctx)
	if err != nil {
		return nil, err
	}
	dir, err := h.preparedTPCH(ctx, x, h.analyticTacet())
	if err != nil {
		return nil, err
	}
	tacet, disk := newResult("Tacet"), newResult("fio")
	for round := range h.repeat {
		var size float64
		err := h.using(ctx, h.tacet().with("Tacet", "pool=24MiB"), dir, func(in *instance) (err error) {
			size, err = scanOnce(ctx, in, tacet)
			return err
		})
		if err != nil {
			return nil, err
		}
		if err := h.fio(ctx, dir, size, disk); err != nil {
			return nil, err
		}
		h.say("round %d of %d: %.0f MB/s against %.0f", round+1, h.repeat, tacet.samples[bandwidth][round], disk.samples[bandwidth][round])
	}
	o := &outcome{
		setup: fmt.Sprintf("%s at scale %v, a 24 MiB pool", scanQuery, h.scale), devices: localDisk, scores: []figure{bandwidth},
		text: "The query is the first on a new server. Its rate is the table's size over its time, so that reading more gains nothing. " +
			"fio reads as many bytes of the same file. Both use direct I/O. " +
			"The pool is small, as fio's 16 MiB of buffers are, so that the first touch of its memory is not what is timed.",
		results: []*result{tacet, disk},
	}
	o.want(reach, 0.7, disk, "70% of fio")
	o.want(aim, 0.9, disk, "90% of fio")
	return o, nil
}

const scanQuery = "SELECT SUM(l_quantity) FROM lineitem"

// scanOnce returns the bytes that it gave the scan credit for.
func scanOnce(ctx context.Context, in *instance, r *result) (size float64, err error) {
	if err := pause(ctx, probeTime); err != nil {
		return 0, err
	}
	before, err1 := in.status(ctx)
	began := time.Now()
	_, err2 := query(ctx, in.db, scanQuery)
	took := time.Since(began).Seconds()
	after, err3 := in.status(ctx)
	err4 := in.db.QueryRowContext(ctx, "SELECT DATA_LENGTH FROM information_schema.TABLES WHERE TABLE_NAME = 'lineitem'").Scan(&size)
	read := after["Disk_read_bytes"] - before["Disk_read_bytes"]
	size, r.description = min(size, read), in.description
	r.add(bandwidth, size/1e6/took)
	r.add(figure{"time", seconds}, took)
	r.add(figure{"read", "MB"}, read/1e6)
	return size, cmp.Or(err1, err2, err3, err4)
}

var fioSettings = []string{"rw=read", "direct=1", "ioengine=libaio", "bs=1M", "iodepth=16"}

func (h *harness) fio(ctx context.Context, dir string, size float64, r *result) error {
	file := strings.ReplaceAll(filepath.Join(dir, "tacet.data"), ":", `\:`)
	own := []string{"--name=scan", "--readonly", "--output-format=json", "--filename=" + file, fmt.Sprintf("--size=%.0f", size)}
	out, err := output(command(ctx, h.programs[fio], append(own, flags(fioSettings)...)...))
	if err != nil {
		return err
	}
	return r.recordFio(out)
}

func (r *result) recordFio(out string) error {
	var parsed struct {
		Version string `json:"fio version"`
		Jobs    []struct {
			Read struct {
				Bytes  float64 `json:"io_bytes"`
				Millis float64 `json:"runtime"`
			}
		}
	}
	// Notes may come before the object.
	err := json.NewDecoder(strings.NewReader(out[max(strings.Index(out, "{"), 0):])).Decode(&parsed)
	if err != nil || len(parsed.Jobs) != 1 || parsed.Jobs[0].Read.Millis == 0 {
		return errors.Join(fmt.Errorf("fio timed no read: %.300s", out), err)
	}
	read := parsed.Jobs[0].Read
	r.description = parsed.Version + ": " + strings.Join(fioSettings, " ")
	r.add(bandwidth, read.Bytes/1e3/read.Millis)
	r.add(figure{"time", seconds}, read.Millis/1e3)
	r.add(figure{"read", "MB"}, read.Bytes/1e6)
	return nil
}
