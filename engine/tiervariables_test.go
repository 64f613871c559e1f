package engine_test

import (
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
	"github.com/tacetdb/tacet/storage"
)

// rowText returns the rows of a query, with bars between the cells.
func rowText(t *testing.T, db *sql.DB, query string) string {
	t.Helper()
	rows := must(db.Query(query))
	defer rows.Close()
	var lines []string
	for rows.Next() {
		cells := make([]string, len(must(rows.Columns())))
		targets := make([]any, len(cells))
		for i := range cells {
			targets[i] = &cells[i]
		}
		if err := rows.Scan(targets...); err != nil {
			t.Fatalf("%s: %v", query, err)
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	if err := rows.Err(); err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return strings.Join(lines, "\n")
}

func wantRows(t *testing.T, db *sql.DB, query, want string) {
	t.Helper()
	if got := rowText(t, db, query); got != want {
		t.Errorf("%s gives\n%s\nwant\n%s", query, got, want)
	}
}

func wantRefusal(t *testing.T, db *sql.DB, statement, cause string) {
	t.Helper()
	const all = "SHOW VARIABLES LIKE 'ssd%'"
	before := rowText(t, db, all)
	if _, err := db.Exec(statement); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("%s: got %v, want %q in it", statement, err, cause)
	}
	wantRows(t, db, all, before)
}

func wantTier(t *testing.T, e *engine.Engine, state string, size engine.Size) {
	t.Helper()
	if s := e.Stats().SSD; s.State != state || s.Slots != int64(size/device.PageSize) {
		t.Errorf("want %s with %v, got %+v", state, size, s)
	}
}

// wideRows is about three times the pool.
const wideRows = 3000

func createWide(db *sql.DB, table string) {
	must(db.Exec("CREATE TABLE " + table + " (id INT PRIMARY KEY, n INT, filler VARCHAR(1000), KEY by_n (n))"))
	tx := must(db.Begin())
	for id := range wideRows {
		must(tx.Exec("INSERT INTO "+table+" VALUES (?, 0, ?)", id, strings.Repeat("x", 1000)))
	}
	must(0, tx.Commit())
}

func readWide(db *sql.DB, table string) {
	for i := range wideRows {
		must(db.Exec("SELECT filler FROM "+table+" WHERE id = ?", i*997%wideRows))
	}
}

func quietly(o engine.Options) engine.Options {
	o.Logger = slog.New(slog.DiscardHandler)
	return o
}

func TestSetGlobalAttachesResizesAndDetaches(t *testing.T) {
	e, db := open(t, engine.Options{SSD: "/tier", SSDSize: engine.SSDOff})
	createWide(db, "t")
	must(db.Exec("SET GLOBAL ssd_mode = 'WRITE-THROUGH', GLOBAL ssd_policy = lru, GLOBAL ssd_daily_writes = '1G'"))
	wantTier(t, e, "off", 0)
	wantRows(t, db, "SELECT @@ssd, @@ssd_size, @@global.ssd_mode, @@ssd_policy, @@ssd_daily_writes", "/tier|0|write-through|lru|1073741824")

	must(db.Exec("SET GLOBAL ssd_size = '4MiB'"))
	wantTier(t, e, "on", 4*engine.MiB)
	readWide(db, "t")
	must(db.Exec("SET GLOBAL ssd_size = 8 * 1024 * 1024"))
	wantTier(t, e, "on", 8*engine.MiB)
	before := e.Stats()
	if o := e.Options(); before.SSD.Cached < 100 || o.SSDSize != 8*engine.MiB || o.SSDMode != "write-through" || o.Validate() != nil {
		t.Errorf("after growing: %+v, %+v", before.SSD, o)
	}
	must(db.Exec("SET GLOBAL ssd = @@ssd, GLOBAL ssd_size = @@ssd_size, GLOBAL ssd_writes = @@ssd_writes"))
	if after := e.Stats(); after.Storage.Checkpoints != before.Storage.Checkpoints {
		t.Error("settings that change nothing attached the tier again")
	}

	must(db.Exec("SET GLOBAL ssd = '', GLOBAL ssd_size = '2M', GLOBAL ssd_daily_writes = 0"))
	wantTier(t, e, "off", 0)
	if o := e.Options(); o.SSDSize != 0 || o.Validate() != nil {
		t.Errorf("in force without a tier: %+v", o)
	}
	must(db.Exec("SET GLOBAL ssd = '/tier'"))
	wantTier(t, e, "on", 2*engine.MiB)
	must(db.Exec("SET GLOBAL ssd_size = OFF"))
	wantTier(t, e, "off", 0)
}

func TestAModeIsNotTrappedByTheFormerOnesSettings(t *testing.T) {
	_, db := open(t, engine.Options{SSD: "/tier", SSDSize: engine.MiB, SSDPolicy: "tac"})
	usual := ssdext.PolicyNames()[0]
	for _, step := range [][2]string{
		{"ssd_mode = 'write-cache'", "write-cache|lru|random|cf+pb"},
		{"ssd_policy = 'dtf'", "write-cache|dtf|random|cf+pb"},
		{"ssd_flush = 'cf'", "write-cache|dtf|random|cf"},
		{"ssd_writes = 'sequential'", "write-cache||sequential|cf"},
		{"ssd_mode = 'write-back'", "write-back|" + usual + "||"},
		{"ssd_policy = 'arc'", "write-back|arc||"},
		{"ssd_mode = 'write-cache'", "write-cache|arc|random|cf+pb"},
		{"ssd_policy = 'dtf'", "write-cache|dtf|random|cf+pb"},
		{"ssd_mode = 'write-through'", "write-through|" + usual + "||"},
	} {
		must(db.Exec("SET GLOBAL " + step[0]))
		wantRows(t, db, "SELECT @@ssd_mode, @@ssd_policy, @@ssd_writes, @@ssd_flush", step[1])
	}
}

func TestRefusedSettingsChangeNothing(t *testing.T) {
	fs := device.NewMemFS()
	e, db := open(t, engine.Options{FS: fs, SSD: "/tier", SSDSize: engine.MiB})
	for setting, cause := range map[string]string{
		"GLOBAL ssd = '/other'":        "only '' or the file",
		"GLOBAL ssd = NULL":            "cannot be NULL",
		"GLOBAL ssd_size = -1":         "not a size",
		"GLOBAL ssd_size = 100":        "less than one page",
		"GLOBAL ssd_size = '100T'":     "16TiB",
		"GLOBAL ssd_mode = 'fast'":     "choose from",
		"GLOBAL ssd_policy = 'opt'":    "choose from",
		"GLOBAL ssd_flush = 'cf'":      "need ssd-mode write-cache",
		"GLOBAL ssd_writes = 'random'": "need ssd-mode write-cache",
		"ssd_size = '2M'":              "SET GLOBAL",
	} {
		wantRefusal(t, db, "SET "+setting, cause)
	}
	if err := e.ChangeSSD(func(o *engine.Options) { o.SSD = "/absent/tier" }); err == nil || e.Options().SSD != "/tier" {
		t.Errorf("moving to a missing directory: %v", err)
	}
	wantRefusal(t, db, "SET GLOBAL ssd = '/absent/tier'", "only '' or the file")
	if err := e.ChangeSSD(func(o *engine.Options) { o.Pool *= 2 }); err == nil {
		t.Error("the pool was accepted as an option of the tier")
	}
	wantTier(t, e, "on", engine.MiB)
	if slices.Contains(must(fs.List("/")), "other") {
		t.Error("a statement created a file")
	}
}

func TestOnlyTheProgramNamesTheFile(t *testing.T) {
	e, db := open(t, engine.Options{})
	must(db.Exec("SET GLOBAL ssd_size = '1M'"))
	wantRefusal(t, db, "SET GLOBAL ssd = '/tier'", "SQL cannot name a file")
	if err := e.ChangeSSD(func(o *engine.Options) { o.SSD = "/absent/tier" }); err == nil {
		t.Error("attached in a missing directory")
	}
	wantTier(t, e, "off", 0)
	must(0, e.ChangeSSD(func(o *engine.Options) { o.SSD = "/tier" }))
	must(db.Exec("SET GLOBAL ssd = '', GLOBAL ssd = '/tier'"))
	wantTier(t, e, "on", engine.MiB)
}

func TestAResizeAttachesAfterAFailedOpen(t *testing.T) {
	fs := device.NewMemFS()
	e, db := open(t, quietly(engine.Options{FS: fs, SSD: "/late/tier", SSDSize: engine.MiB}))
	must(db.Exec("SET GLOBAL ssd_policy = 'fifo'"))
	wantRefusal(t, db, "SET GLOBAL ssd_size = '2M'", "/late/tier")
	wantRows(t, db, "SHOW STATUS LIKE 'Ssd_state'", "Ssd_state|failed")
	if cause := rowText(t, db, "SHOW STATUS LIKE 'Ssd_failure'"); !strings.Contains(cause, "/late/tier") {
		t.Errorf("the cause is %q", cause)
	}
	must(0, fs.MkdirAll("/late"))
	must(db.Exec("SET GLOBAL ssd_size = '2M'"))
	wantTier(t, e, "on", 2*engine.MiB)
	wantRows(t, db, "SELECT @@ssd_policy", "fifo")
	wantRows(t, db, "SHOW STATUS LIKE 'Ssd_failure'", "Ssd_failure|")
}

func TestNamingTheFileAttachesAfterALoss(t *testing.T) {
	fs := device.NewMemFS()
	var gone atomic.Bool
	fs.SetFault(func(_ device.Op, path string) error {
		if gone.Load() && strings.HasSuffix(path, "tier") {
			return errors.New("unplugged")
		}
		return nil
	})
	e, db := open(t, quietly(engine.Options{FS: fs, SSD: "/tier", SSDSize: 4 * engine.MiB}))
	createWide(db, "t")
	gone.Store(true)
	readWide(db, "t")
	wantRefusal(t, db, "SET GLOBAL ssd = '/tier'", "unplugged")
	wantTier(t, e, "failed", 0)
	gone.Store(false)
	must(db.Exec("SET GLOBAL ssd = '/tier'"))
	wantTier(t, e, "on", 4*engine.MiB)
	wantRows(t, db, "SELECT COUNT(filler) FROM t", fmt.Sprint(wideRows))
}

func TestATierAttachedLaterIsWarmAtTheNextOpen(t *testing.T) {
	o := engine.Options{FS: device.NewMemFS(), Pool: engine.MiB, SSD: "/tier", SSDSize: engine.SSDOff, SSDPolicy: "lru"}
	e := must(engine.Open("/db", o))
	db := e.DB()
	createWide(db, "t")
	checkpoints := e.Stats().Storage.Checkpoints
	must(db.Exec("SET GLOBAL ssd_size = '4M'"))
	if e.Stats().Storage.Checkpoints != checkpoints+1 {
		t.Error("no checkpoint followed the attach")
	}
	readWide(db, "t")
	must(0, errors.Join(db.Close(), e.Close()))
	o.SSDSize = 4 * engine.MiB
	if e, _ = open(t, o); e.Stats().SSD.Restored < 100 {
		t.Errorf("%+v", e.Stats().SSD)
	}
}

func TestChangesRaceWithWorkAndClose(t *testing.T) {
	o := engine.Options{FS: device.NewMemFS(), Pool: engine.MiB, SSD: "/tier", SSDSize: engine.MiB}
	e := must(engine.Open("/db", o))
	db := e.DB()
	createWide(db, "t")
	var changers, writers sync.WaitGroup
	for first := range 2 {
		changers.Go(func() {
			for i := first; ; i++ {
				err := e.ChangeSSD(func(o *engine.Options) {
					o.SSDSize, o.SSDMode = []engine.Size{engine.MiB, 3 * engine.MiB, 2 * engine.MiB, engine.SSDOff}[i%4], ssdext.ModeNames()[i%3]
				})
				if err = errors.Join(err, e.Options().Validate()); err != nil {
					if !errors.Is(err, storage.ErrClosed) {
						t.Error(err)
					}
					return
				}
			}
		})
	}
	const updates = 300
	for w := range 3 {
		writers.Go(func() {
			for i := range updates {
				must(db.Exec("UPDATE t SET n = n + 1 WHERE id = ?", (w+i*997)%wideRows))
			}
		})
	}
	writers.Wait()
	must(0, errors.Join(db.Close(), e.Close()))
	changers.Wait()
	_, db = open(t, o)
	wantRows(t, db, "SELECT SUM(n) FROM t", fmt.Sprint(3*updates))
}

func TestTheSystemTableTellsHotFromCold(t *testing.T) {
	e, db := open(t, engine.Options{SSD: "/tier", SSDSize: engine.SSDOff})
	createWide(db, "hot")
	createWide(db, "cold")
	must(db.Exec("CREATE TABLE heap (n INT)"))
	const from = " FROM information_schema.SSD_TIER "
	wantRows(t, db, "SELECT TABLE_NAME, INDEX_NAME, PAGES > 0, CACHED_PAGES, COVERAGE, DIRTY_PAGES, HITS, TEMPERATURE"+from+"WHERE TABLE_NAME = 'hot'",
		"hot|PRIMARY|1|0|0|0|0|0\nhot|by_n|1|0|0|0|0|0")
	wantRows(t, db, "SELECT SUM(PAGES) * 8192"+from, rowText(t, db, "SELECT SUM(DATA_LENGTH + INDEX_LENGTH) FROM information_schema.TABLES"))

	must(db.Exec("SET GLOBAL ssd_mode = 'write-back', GLOBAL ssd_size = '8M'"))
	for range 3 {
		readWide(db, "hot")
	}
	wantRows(t, db, "SELECT TABLE_NAME, INDEX_NAME, COVERAGE BETWEEN 0.9 AND 1"+from+"WHERE HITS > 0 AND TEMPERATURE > 0", "hot|PRIMARY|1")
	wantRows(t, db, "SELECT SUM(HITS)"+from, fmt.Sprint(e.Stats().SSD.Hits))
	must(db.Exec("UPDATE hot SET filler = REPEAT('y', 1000) WHERE id < 2000"))
	wantRows(t, db, "SELECT DISTINCT TABLE_NAME"+from+"WHERE DIRTY_PAGES > 0", "hot")
	must(0, e.Checkpoint())
	wantRows(t, db, "SELECT SUM(DIRTY_PAGES)"+from, "0")
}

func TestEveryFigureOfTheTierIsInTheStatus(t *testing.T) {
	_, db := open(t, engine.Options{})
	status := strings.ReplaceAll(rowText(t, db, "SHOW STATUS LIKE 'Ssd%'"), "_", "")
	for _, field := range reflect.VisibleFields(reflect.TypeFor[ssdext.Stats]()) {
		if !strings.Contains(status, "Ssd"+strings.ToLower(field.Name)) {
			t.Errorf("%s is missing from\n%s", field.Name, status)
		}
	}
}
