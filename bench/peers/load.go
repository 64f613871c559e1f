package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/go-sql-driver/mysql"
	"golang.org/x/sync/errgroup"

	"github.com/tacetdb/tacet/bench/tpch"
)

// An export is what `tacet bench tpch --export` writes.
type export struct {
	// tables has the largest first.
	tables []exportedTable
	// queries are in the stream's order. Each starts with "-- " and its name.
	queries []string
}

type exportedTable struct {
	name, create, file string
	indexes            []string
}

func (h *harness) export(ctx context.Context) (*export, error) {
	dir, err := h.dataSet(fmt.Sprint("tpch", h.scale, "-files"), func(dir string) error {
		return tpch.Workload{Scale: h.scale, Seed: 1}.Export(ctx, dir)
	})
	if err != nil {
		return nil, err
	}
	var scripts [3][]string
	for i, name := range []string{"schema.sql", "indexes.sql", "queries.sql"} {
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		scripts[i] = strings.Split(strings.TrimSuffix(string(text), ";\n"), ";\n")
	}
	x := &export{queries: scripts[2]}
	for _, create := range slices.Backward(scripts[0]) {
		name := strings.Fields(create)[2]
		indexes := slices.DeleteFunc(slices.Clone(scripts[1]), func(s string) bool { return !strings.Contains(s, " ON "+name+" ") })
		x.tables = append(x.tables, exportedTable{name, create, filepath.Join(dir, name+".tbl"), indexes})
	}
	return x, nil
}

var primaryKey = regexp.MustCompile(`, PRIMARY KEY \((.*?)\)|(\w+) (\w+) PRIMARY KEY`)

// withoutKey returns the table's definition without its primary key, and the key's columns.
func (t exportedTable) withoutKey() (create, key string) {
	m := primaryKey.FindStringSubmatch(t.create)
	if m[1] != "" {
		return strings.Replace(t.create, m[0], "", 1), m[1]
	}
	return strings.Replace(t.create, "PRIMARY KEY", "NOT NULL", 1), m[2]
}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// statements load a table in the engine's fastest ordinary way that is durable.
func (t exportedTable) statements(family string) []string {
	keyless, key := t.withoutKey()
	switch family {
	case "postgres": // a table that is filled in the transaction that creates it needs neither log nor vacuum
		return slices.Concat([]string{
			fmt.Sprintf("BEGIN; %s; COPY %s FROM %s (DELIMITER '|', FREEZE); COMMIT", keyless, t.name, quote(t.file)),
			fmt.Sprintf("ALTER TABLE %s ADD PRIMARY KEY (%s)", t.name, key),
		}, t.indexes, []string{"ANALYZE " + t.name})
	case "duckdb": // which would not use indexes for these queries
		return []string{keyless, fmt.Sprintf("COPY %s FROM %s (DELIMITER '|', HEADER false)", t.name, quote(t.file))}
	}
	mysql.RegisterLocalFile(t.file)
	load := fmt.Sprintf("LOAD DATA LOCAL INFILE %s INTO TABLE %s FIELDS TERMINATED BY '|'", quote(t.file), t.name)
	return slices.Concat([]string{t.create, load}, t.indexes, []string{"ANALYZE TABLE " + t.name})
}

// load has a connection for each core take the tables.
func (x *export) load(ctx context.Context, e engine, in *instance) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.NumCPU())
	for _, t := range x.tables {
		group.Go(func() error { return execute(ctx, in.db, t.statements(e.family)...) })
	}
	return group.Wait()
}

// digest counts every table's rows, and adds up some of the largest's, also through its indexed columns alone.
func (x *export) digest(ctx context.Context, in *instance) (answer, error) {
	parts := []string{"(SELECT SUM(l_extendedprice) FROM lineitem)", "(SELECT SUM(l_suppkey) FROM lineitem WHERE l_partkey < 1000)"}
	for _, t := range x.tables {
		parts = append(parts, "(SELECT COUNT(*) FROM "+t.name+")")
	}
	return query(ctx, in.db, "SELECT "+strings.Join(parts, ", "))
}

// analyticTacet has for a statement the work memory that PostgreSQL has for building two indexes.
func (h *harness) analyticTacet() engine {
	e := h.tacet()
	e.base = append(e.base, "work-mem=1GiB")
	return e
}

var (
	loaded  = figure{"until ready", seconds}
	flushed = figure{"with the final flush", seconds}
)

func (h *harness) load(ctx context.Context) (*outcome, error) {
	x, err := h.export(ctx)
	if err != nil {
		return nil, err
	}
	engines, results := []engine{h.analyticTacet(), h.postgres()}, []*result{newResult("Tacet"), newResult("PostgreSQL")}
	for round := range h.repeat {
		var digests [2]answer
		for _, i := range inTurn(round, []int{0, 1}) {
			if digests[i], err = h.loadOnce(ctx, x, engines[i], results[i]); err != nil {
				return nil, err
			}
			h.say("round %d of %d, %s: %.1f s", round+1, h.repeat, engines[i].name, results[i].samples[loaded][round])
		}
		if err := sameRows(digests[0], digests[1]); err != nil {
			return nil, fmt.Errorf("the loaded data differ: %w", err)
		}
	}
	o := &outcome{
		setup: fmt.Sprintf("scale %v from delimited files, with primary keys and 5 indexes", h.scale), devices: localDisk,
		text: "The files are in the kernel's cache. A connection for each core takes the tables, largest first, and loads, indexes and analyses each. " +
			"Tacet uses LOAD DATA LOCAL into a table with its primary key. PostgreSQL reads the files itself, with COPY FREEZE in the transaction that " +
			"creates the table, which skips its log, and adds the keys afterwards. Each is durable when ready; the second time adds a clean shutdown. " +
			"After a restart, both had the same counts and sums.",
		scores: []figure{loaded, flushed}, results: results,
	}
	o.want(reach, 2, results[1], "2x PostgreSQL")
	o.want(aim, 4, results[1], "4x PostgreSQL")
	return o, nil
}

func (h *harness) loadOnce(ctx context.Context, x *export, e engine, r *result) (digest answer, err error) {
	if err := h.clearScratch(); err != nil {
		return nil, err
	}
	dir := filepath.Join(h.scratch, e.family)
	err = h.using(ctx, e, dir, func(in *instance) error {
		for _, t := range x.tables {
			if err := readAll(t.file); err != nil {
				return err
			}
		}
		syscall.Sync()
		if err := pause(ctx, probeTime); err != nil {
			return err
		}
		began := time.Now()
		if err := x.load(ctx, e, in); err != nil {
			return err
		}
		r.add(loaded, time.Since(began).Seconds())
		err := in.stop()
		r.add(flushed, time.Since(began).Seconds())
		r.description = in.description
		return err
	})
	if err != nil {
		return nil, err
	}
	err = h.using(ctx, e, dir, func(in *instance) (err error) {
		digest, err = x.digest(ctx, in)
		return err
	})
	return digest, err
}

func readAll(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = io.Copy(io.Discard, f)
	return err
}
