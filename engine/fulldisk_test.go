package engine_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func (s *shelfDB) isFull(err error, where string) {
	if s.Helper(); !errors.Is(err, engine.ErrDiskFull) || !strings.Contains(err.Error(), where) {
		s.Fatalf("got %v, want a full disk at %q", err, where)
	}
}

// scans verifies the table by a query that needs no spill file.
func (s *shelfDB) scans() {
	s.Helper()
	want := 0
	for id, body := range s.model {
		want += id * len(body)
	}
	if got := number(s.T, s.db, "SELECT SUM(id * LENGTH(body)) FROM shelf"); got != want {
		s.Fatalf("the rows sum to %d, want %d", got, want)
	}
}

func (s *shelfDB) resumes(disk *faultyDisk) {
	s.Helper()
	disk.setFree(amplyFree)
	s.ok(s.edit(stock(900000, 900300, 2500)))
	s.verify()
	s.ok(errors.Join(check(s.engine), s.close()))
}

func TestFullDiskFailsOnlyTheStatement(t *testing.T) {
	if testing.Short() {
		t.Skip("writes many megabytes")
	}
	disk := newFaultyDisk(device.NewMemFS())
	o := shelfOptions(disk, "")
	o.CheckpointEvery = 64 * engine.MiB // the log has room to spare
	s := newShelf(t, o)
	disk.setFree(0)
	tx := must(s.db.Begin())
	kept := stock(600, 601, 10)
	must(tx.Exec(kept.query))
	_, err := tx.Exec(stock(1000, 2000, 2500).query)
	s.isFull(err, "data file")
	s.ok(tx.Commit())
	kept.apply(s.model)
	s.scans() // evicts dirty pages
	_, err = readShelf(s.db)
	s.isFull(err, "")

	s.ok(s.edit(unstock(1, 300)))
	s.ok(check(s.engine)) // waits for purge
	s.ok(s.edit(stock(1000, 1200, 2500)))
	s.ok(s.close())
	disk.setFree(0)
	s = must(openShelf(t, o, s.model))
	s.scans()
	s.resumes(disk)
}

// However much room a transaction finds, it leaves enough to be rolled back, also by recovery.
func TestTransactionThatFillsTheDisk(t *testing.T) {
	if testing.Short() {
		t.Skip("writes many megabytes")
	}
	growths := map[string]func(i int) string{
		"update": func(i int) string { return relabel(1+i%2, 2000+i).query },
		"large":  func(i int) string { return stock(1000+i, 1001+i, 300000).query },
		"scattered": func(i int) string {
			return fmt.Sprintf("INSERT INTO shelf SELECT id * 1000 + %d, tag + %[1]d, LEFT(body, 100) FROM shelf WHERE id < 500", i)
		},
	}
	for name, query := range growths {
		for _, crash := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ",crash=", crash), func(t *testing.T) {
				disk := newFaultyDisk(device.NewMemFS())
				s := newShelf(t, shelfOptions(disk, ""))
				disk.setFree(12 << 20)
				tx := must(s.db.Begin())
				var err error
				for i := 0; err == nil; i++ {
					_, err = tx.Exec(query(i))
				}
				s.isFull(err, "cannot grow")
				s.scans()
				disk.setFree(0)
				if crash {
					disk = newFaultyDisk(disk.Crash(1))
					_, _ = tx.Rollback(), s.close() // without power
					disk.setFree(0)
					s = must(openShelf(t, shelfOptions(disk, ""), s.model))
				} else {
					s.ok(tx.Rollback())
				}
				s.scans()
				s.resumes(disk)
			})
		}
	}
}

func TestLogIsRecycledOnAFullDisk(t *testing.T) {
	if testing.Short() {
		t.Skip("writes many megabytes")
	}
	disk := newFaultyDisk(device.NewMemFS())
	o := shelfOptions(disk, "")
	o.CheckpointEvery = 4 * engine.MiB
	s := newShelf(t, o)
	disk.setFree(0)
	for i := range 40 { // several times the log's files
		s.ok(s.edit(relabel(10+i%7, 2500-i)))
	}
	s.resumes(disk)
}

func TestWritersRaceForTheLastRoom(t *testing.T) {
	disk := newFaultyDisk(device.NewMemFS())
	s := newShelf(t, shelfOptions(disk, ""))
	reader := must(s.db.Begin()) // holds the log
	rows := number(t, reader, "SELECT COUNT(*) FROM shelf")
	disk.setFree(3 << 20)
	var writers sync.WaitGroup
	var mu sync.Mutex
	for w := 1; w <= 8; w++ {
		writers.Go(func() {
			for id := w * 10000; ; id += 10 {
				e := stock(id, id+10, 1500)
				if _, err := s.db.Exec(e.query); err != nil {
					if !errors.Is(err, engine.ErrDiskFull) {
						t.Error(err)
					}
					return
				}
				mu.Lock()
				e.apply(s.model)
				mu.Unlock()
			}
		})
	}
	writers.Wait()
	if got := number(t, reader, "SELECT COUNT(*) FROM shelf"); got != rows {
		t.Errorf("the snapshot has %d rows, and had %d", got, rows)
	}
	s.ok(reader.Rollback())
	s.scans()
	s.resumes(disk)
}
