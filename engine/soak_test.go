package engine_test

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tacetdb/tacet/engine"
)

var (
	soakFor  = flag.Duration("soak", 0, "how long TestSoak runs")
	soakRate = flag.Int("soak.rate", 0, "its most transactions in a second; 0 is no limit")
)

const soakWriters, soakRowsEach, soakWindows = 4, 1500, 10

// TestSoak replaces and updates the rows of a table of constant size, several times the pool, on the real disk.
// After three windows to settle, no gauge may exceed by a quarter the most that it showed in the next two.
func TestSoak(t *testing.T) {
	if *soakFor == 0 {
		t.Skip("needs -soak, as in -soak 1h -timeout 0")
	}
	dir := t.TempDir()
	e, db := openOnDisk(t, dir, engine.Options{CheckpointEvery: 8 * engine.MiB})
	must(db.Exec("CREATE TABLE churn (id BIGINT PRIMARY KEY, k INT, body TEXT, KEY (k))"))
	var ids atomic.Int64
	writers := make([]*soakWriter, soakWriters)
	for i := range writers {
		writers[i] = &soakWriter{db: db, ids: &ids, random: rand.New(rand.NewPCG(uint64(i), 0))}
		if err := writers[i].fill(); err != nil {
			t.Fatal(err)
		}
	}
	gauges := []string{"data KiB", "log KiB", "heap KiB", "goroutines", "pages used per transaction", "KiB of I/O per transaction"}
	noise := []float64{0, 4096, 1024, 4, 0, 0} // two segments of log; what a checkpoint under way holds
	history := make([][]float64, len(gauges))
	for window := range soakWindows {
		before := e.Stats()
		if err := soakWindow(t.Context(), writers); err != nil {
			t.Fatal(err)
		}
		after := e.Stats()
		commits := float64(after.Storage.Commits - before.Storage.Commits)
		line := fmt.Sprintf("window %d: %.0f transactions", window+1, commits)
		for i, value := range []float64{
			float64(must(os.Stat(filepath.Join(dir, "tacet.data"))).Size() >> 10), float64(bytesIn(filepath.Join(dir, "wal")) >> 10),
			float64(liveHeap() >> 10), float64(runtime.NumGoroutine()),
			float64(pagesUsed(after)-pagesUsed(before)) / commits, float64(bytesMoved(after)-bytesMoved(before)) / 1024 / commits,
		} {
			history[i] = append(history[i], value)
			line += fmt.Sprintf(", %.0f %s", value, gauges[i])
		}
		t.Log(line)
	}
	if turnover := ids.Load() / (soakWriters * soakRowsEach); turnover < soakWindows {
		t.Fatalf("the rows were replaced only %d times over, too few to settle: run longer", turnover)
	}
	for i, values := range history {
		if settled, late := slices.Max(values[3:5]), slices.Max(values[5:]); late > 1.25*settled+noise[i] {
			t.Errorf("%s rose from %.0f to %.0f", gauges[i], settled, late)
		}
	}
}

func pagesUsed(s engine.Stats) int64 { return s.Storage.Pool.Hits + s.Storage.Pool.Misses }

func bytesMoved(s engine.Stats) int64 {
	return s.IO.Disk.ReadBytes + s.IO.Disk.WrittenBytes + s.IO.WAL.ReadBytes + s.IO.WAL.WrittenBytes
}

func soakWindow(ctx context.Context, writers []*soakWriter) error {
	ctx, cancel := context.WithTimeout(ctx, *soakFor/soakWindows)
	defer cancel()
	var pace <-chan time.Time
	if *soakRate > 0 {
		pace = time.Tick(max(time.Second/time.Duration(*soakRate), 1))
	}
	var wg sync.WaitGroup
	errs := make([]error, len(writers))
	for i, w := range writers {
		wg.Go(func() {
			for ctx.Err() == nil && errs[i] == nil {
				errs[i] = w.underSnapshot(pace)
			}
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}

// soakWriter owns a constant number of rows. New ones get ever higher keys, so old leaves thin out.
type soakWriter struct {
	db     *sql.DB
	ids    *atomic.Int64
	random *rand.Rand
	rows   [soakRowsEach]int64
}

// body is now and then too large for a leaf.
func (w *soakWriter) body() string {
	length := w.random.IntN(1000)
	if w.random.IntN(50) == 0 {
		length += 10000
	}
	return strings.Repeat(string(rune('a'+w.random.IntN(26))), length)
}

func (w *soakWriter) insert(tx *sql.Tx, slot int) error {
	w.rows[slot] = w.ids.Add(1)
	_, err := tx.Exec("INSERT INTO churn VALUES (?, ?, ?)", w.rows[slot], w.random.Int32(), w.body())
	return err
}

func (w *soakWriter) fill() error {
	tx := must(w.db.Begin())
	for slot := range w.rows {
		if err := w.insert(tx, slot); err != nil {
			return errors.Join(err, tx.Rollback())
		}
	}
	return tx.Commit()
}

// underSnapshot runs some transactions, and then counts the rows as they were before.
func (w *soakWriter) underSnapshot(pace <-chan time.Time) (err error) {
	reader := must(w.db.Begin())
	defer func() { err = errors.Join(err, reader.Rollback()) }()
	var count int
	err = reader.QueryRow("SELECT COUNT(*) FROM churn WHERE id = 0").Scan(&count)
	for i := 0; i < 25 && err == nil; i++ {
		if pace != nil {
			<-pace
		}
		err = w.transact()
	}
	if err == nil {
		err = reader.QueryRow("SELECT COUNT(*) FROM churn WHERE k >= 0").Scan(&count)
	}
	if err == nil && count != soakWriters*soakRowsEach {
		return fmt.Errorf("a snapshot has %d rows", count)
	}
	return err
}

func (w *soakWriter) transact() error {
	tx := must(w.db.Begin())
	for range 3 {
		slot := w.random.IntN(len(w.rows))
		_, deleted := tx.Exec("DELETE FROM churn WHERE id = ?", w.rows[slot])
		inserted := w.insert(tx, slot)
		_, updated := tx.Exec("UPDATE churn SET k = ?, body = ? WHERE id = ?", w.random.Int32(), w.body(), w.rows[w.random.IntN(len(w.rows))])
		if err := errors.Join(deleted, inserted, updated); err != nil {
			return errors.Join(err, tx.Rollback())
		}
	}
	return tx.Commit()
}
