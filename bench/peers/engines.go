package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-sqlite3"

	_ "github.com/tacetdb/tacet/engine" // registers the driver
)

// families are the engines that --set can name.
var families = []string{"tacet", "mariadb", "sqlite", "postgres", "duckdb"}

// An engine is a database system with its settings, each as NAME=VALUE.
type engine struct {
	name, family string
	// base settings cache everything. They alone serve to prepare and check data, and extra ones override them.
	base, extra []string
	// versionQuery names the release.
	versionQuery string
	// open makes an empty database if dir does not exist.
	open func(ctx context.Context, dir string, settings []string) (*instance, error)
}

func (e engine) with(name string, settings ...string) engine {
	e.name, e.extra = name, settings
	return e
}

func (e engine) roomy() engine { return e.with(e.name) }

// An instance is a running engine.
type instance struct {
	db *sql.DB
	// port and pid are a server's.
	port, pid   int
	description string
	status      func(context.Context) (counters, error)
	// stop returns when all that was put off is written.
	stop func() error
}

// counters go by the names that their engine gives them.
type counters map[string]float64

// settingsOf gives each name once, with its last value.
func (h *harness) settingsOf(e engine) (settings []string) {
	all := slices.Concat(e.base, e.extra)
	for _, s := range h.settings {
		if own, ok := strings.CutPrefix(s, e.family+"."); ok {
			all = append(all, own)
		}
	}
	for _, s := range all {
		name, _, _ := strings.Cut(s, "=")
		settings = append(slices.DeleteFunc(settings, func(old string) bool { return strings.HasPrefix(old, name+"=") }), s)
	}
	return settings
}

// using runs an engine for as long as use takes.
func (h *harness) using(ctx context.Context, e engine, dir string, use func(*instance) error) error {
	settings := h.settingsOf(e)
	in, err := e.open(ctx, dir, settings)
	if err != nil {
		return fmt.Errorf("start %s: %w", e.name, err)
	}
	if err = in.db.QueryRowContext(ctx, e.versionQuery).Scan(&in.description); err == nil {
		in.description += ": " + strings.Join(settings, " ")
		err = use(in)
	}
	if err = errors.Join(err, in.stop()); err != nil {
		return fmt.Errorf("%s: %w", e.name, err)
	}
	return nil
}

// prepared returns the kept directory of an engine's data set.
func (h *harness) prepared(ctx context.Context, e engine, name string, fill func(*instance) error) (string, error) {
	return h.dataSet(name+"-"+e.family, func(dir string) error { return h.using(ctx, e.roomy(), dir, fill) })
}

func execute(ctx context.Context, db *sql.DB, statements ...string) error {
	for _, s := range statements {
		if _, err := db.ExecContext(ctx, s); err != nil {
			return fmt.Errorf("%.60s: %w", s, err)
		}
	}
	return nil
}

// showStatus returns those of Tacet's or MariaDB's variables that are numbers.
func showStatus(db *sql.DB) func(context.Context) (counters, error) {
	return func(ctx context.Context) (counters, error) {
		variables, err := query(ctx, db, "SHOW GLOBAL STATUS")
		c := counters{}
		for _, v := range variables {
			if n, err := strconv.ParseFloat(v[1], 64); err == nil {
				c[v[0]] = n
			}
		}
		return c, err
	}
}

func embeddedTacet() engine {
	open := func(_ context.Context, dir string, settings []string) (*instance, error) {
		db, err := sql.Open("tacet", dir+"?"+strings.Join(settings, "&"))
		if err != nil {
			return nil, err
		}
		return &instance{db: db, status: showStatus(db), stop: db.Close}, nil
	}
	return engine{name: "Tacet", family: "tacet", base: []string{"pool=4GiB"}, versionQuery: "SELECT VERSION()", open: open}
}

// sqlite does not map its file, which is slower than its own cache with one connection, and far slower with several.
func sqlite() engine {
	return engine{name: "SQLite", family: "sqlite", versionQuery: "SELECT sqlite_version()", open: openSQLite, base: []string{
		"busy_timeout=600000", "page_size=4096", "journal_mode=WAL", "synchronous=FULL", "wal_autocheckpoint=16384",
		"cache_size=-4194304", "temp_store=MEMORY",
	}}
}

func openSQLite(_ context.Context, dir string, pragmas []string) (*instance, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	file := filepath.Join(dir, "db")
	db := sql.OpenDB(sqliteFile{file, pragmas})
	db.SetMaxIdleConns(64) // or the connections' caches would not outlast the warm-up
	// The log's header counts the checkpoints after which it started over.
	status := func(context.Context) (counters, error) {
		log, err := os.Open(file + "-wal")
		if err != nil {
			return nil, err
		}
		defer log.Close()
		var header [4]uint32
		err = binary.Read(log, binary.BigEndian, &header)
		return counters{"Checkpoints": float64(header[3])}, err
	}
	return &instance{db: db, status: status, stop: db.Close}, nil
}

// sqliteFile connects with some pragmas.
type sqliteFile struct {
	path    string
	pragmas []string
}

func (f sqliteFile) Driver() driver.Driver {
	return &sqlite3.SQLiteDriver{ConnectHook: func(c *sqlite3.SQLiteConn) error {
		_, err := c.Exec("PRAGMA "+strings.Join(f.pragmas, "; PRAGMA "), nil)
		return err
	}}
}

// Connect asks for no mutex, since database/sql gives a connection to one goroutine at a time.
func (f sqliteFile) Connect(context.Context) (driver.Conn, error) {
	return f.Driver().Open(f.path + "?_mutex=no")
}

func hasDuckDB() bool { return slices.Contains(sql.Drivers(), "duckdb") }

func buildTags() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "-tags" {
				return " -tags " + s.Value
			}
		}
	}
	return ""
}

func duckDB() engine {
	open := func(_ context.Context, dir string, settings []string) (*instance, error) {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return nil, err
		}
		db, err := sql.Open("duckdb", filepath.Join(dir, "bench.db")+"?"+strings.Join(settings, "&"))
		if err != nil {
			return nil, err
		}
		return &instance{db: db, stop: db.Close}, nil
	}
	return engine{name: "DuckDB", family: "duckdb", base: []string{"memory_limit=5GiB"}, versionQuery: "SELECT version()", open: open}
}
