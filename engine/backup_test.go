package engine_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

const backupAccounts = 400

// fundAccounts makes a table larger than the pool, and leaves a transaction open on another.
func fundAccounts(t *testing.T, db *sql.DB, accounts int) {
	must(db.Exec("CREATE TABLE account (id INT PRIMARY KEY, balance INT, moves INT, pad TEXT, KEY (balance))"))
	must(db.Exec("CREATE TABLE pending (n INT)"))
	tx := must(db.Begin())
	for id := range accounts {
		must(tx.Exec("INSERT INTO account VALUES (?, 100, 0, REPEAT('x', ?))", id, 3000+id%8/7*9000))
	}
	if err := tx.Commit(); err != nil {
		t.Fatal(err)
	}
	open := must(db.Begin())
	must(open.Exec("INSERT INTO pending VALUES (1)"))
	t.Cleanup(func() { _ = open.Rollback() })
}

func auditCopy(t *testing.T, fs device.FS, dir string, accounts, transfers int) {
	t.Helper()
	e := must(engine.Open(dir, engine.Options{MustExist: true, FS: fs, Pool: engine.MiB}))
	db := e.DB()
	total, moves := number(t, db, "SELECT SUM(balance) FROM account"), number(t, db, "SELECT SUM(moves) FROM account")
	if pending := number(t, db, "SELECT COUNT(*) FROM pending"); total != 100*accounts || moves < 2*transfers || pending != 0 {
		t.Errorf("%s has a total of %d, %d moves after %d transfers, and %d uncommitted rows", dir, total, moves, transfers, pending)
	}
	if err := errors.Join(db.Close(), check(e), e.Close()); err != nil {
		t.Error(err)
	}
}

func TestBackupUnderTransfers(t *testing.T) {
	modes := []string{"write-back", "write-through", "write-cache", ""}
	if testing.Short() {
		modes = modes[:1]
	}
	for _, mode := range modes {
		t.Run(mode, func(t *testing.T) {
			fs := device.NewMemFS()
			o := engine.Options{FS: fs, CheckpointEvery: 256 << 10, WALDir: "/log"}
			if mode != "" {
				o.SSD, o.SSDSize, o.SSDMode = "/tier", 2*engine.MiB, mode
			}
			e, db := open(t, o)
			fundAccounts(t, db, backupAccounts)
			var done atomic.Int64
			transfer := func() {
				from := rand.IntN(backupAccounts - 1)
				to, tx := from+1+rand.IntN(backupAccounts-1-from), must(db.Begin())
				must(tx.Exec("UPDATE account SET balance = balance - 7, moves = moves + 1 WHERE id = ?", from))
				must(tx.Exec("UPDATE account SET balance = balance + 7, moves = moves + 1 WHERE id = ?", to))
				must(0, tx.Commit())
				done.Add(1)
			}
			// Transfers and a checkpoint come between any two writes of a copy's data.
			fs.SetFault(func(op device.Op, path string) error {
				if op == device.OpWrite && strings.HasPrefix(filepath.ToSlash(path), "/copy") && strings.HasSuffix(path, ".data") {
					for range 15 {
						transfer()
					}
					return e.Checkpoint()
				}
				return nil
			})
			var backups sync.WaitGroup
			var before [2]int
			for i := range before {
				transfer()
				before[i] = int(done.Load())
				backups.Go(func() { must(0, e.Backup(t.Context(), fmt.Sprint("/copy", i), engine.BackupOptions{})) })
			}
			backups.Wait()
			fs.SetFault(nil)
			for i, transfers := range before {
				auditCopy(t, fs, fmt.Sprint("/copy", i), backupAccounts, transfers+15)
			}
		})
	}
}

func TestPowerCutDuringBackup(t *testing.T) {
	for cut, finished := 1, false; !finished; cut++ {
		t.Run(fmt.Sprint(cut), func(t *testing.T) {
			finished = true // should this round end early
			fs := device.NewMemFS()
			e := must(engine.Open("/db", engine.Options{FS: fs, Pool: engine.MiB, CheckpointEvery: engine.MiB}))
			db := e.DB()
			defer func() { _, _ = db.Close(), e.Close() }()
			fundAccounts(t, db, 3)
			fs.CrashAfter(cut)
			finished = e.Backup(t.Context(), "/copy", engine.BackupOptions{}) == nil
			seed := uint64(cut)
			if finished {
				seed = 0 // nothing survives that was not synced
			}
			after := fs.Crash(seed)
			if copied, err := engine.Open("/copy", engine.Options{MustExist: true, FS: after, Pool: engine.MiB}); err == nil {
				must(0, copied.Close())
				auditCopy(t, after, "/copy", 3, 0)
			} else if finished {
				t.Error(err)
			}
		})
		if testing.Short() {
			cut += 5
		}
	}
}

func TestBackupAndCheckNameDamage(t *testing.T) {
	fs := device.NewMemFS()
	e, db := open(t, engine.Options{FS: fs})
	must(db.Exec("CREATE TABLE t (id INT PRIMARY KEY, k INT, KEY k (k))"))
	must(0, e.Checkpoint())
	data := must(fs.Open("/db/tacet.data", 0))
	defer data.Close()
	// The roots of the table and of its index follow the maps and the catalog's two trees.
	flip := func() {
		for _, page := range []int64{96, 128} {
			b := []byte{0}
			must(data.ReadAt(b, page*device.PageSize+100))
			must(data.WriteAt([]byte{b[0] ^ 1}, page*device.PageSize+100))
		}
	}
	flip()
	defer flip()
	if report, err := e.Check(t.Context(), engine.CheckOptions{}); !errors.Is(err, engine.ErrCorrupt) ||
		!strings.Contains(err.Error(), `table "main.t", index "PRIMARY": page 96 fails`) || !strings.Contains(fmt.Sprint(report.Problems), `index "k": page 128 fails`) {
		t.Errorf("the check says %v", err)
	}
	if err := e.Backup(t.Context(), "/copy", engine.BackupOptions{}); !errors.Is(err, engine.ErrCorrupt) || !strings.Contains(err.Error(), "page 96 ") {
		t.Errorf("the backup says %v", err)
	}
	if _, err := engine.Open("/copy", engine.Options{FS: fs}); !errors.Is(err, engine.ErrCorrupt) {
		t.Errorf("opening a failed backup: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := e.Backup(ctx, "/other", engine.BackupOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled backup says %v", err)
	}
}

func TestCloseDuringBackup(t *testing.T) {
	for _, stage := range []string{"pages copied", "bytes of log read"} {
		synctest.Test(t, func(t *testing.T) {
			fs := device.NewMemFS()
			o := engine.Options{FS: fs, Pool: engine.MiB, CheckpointEvery: engine.MiB, Sync: "off"}
			e := must(engine.Open("/db", o))
			db := e.DB()
			defer db.Close()
			fundAccounts(t, db, 3)
			closed, once := make(chan error, 1), new(sync.Once)
			err := e.Backup(t.Context(), "/copy", engine.BackupOptions{Progress: func(now string, _, _ int64) {
				if now != stage {
					return
				}
				once.Do(func() { go func() { closed <- e.Close() }() })
				if synctest.Wait(); len(closed) > 0 {
					t.Error("Close did not wait for the backup")
				}
			}})
			if !errors.Is(err, engine.ErrClosed) {
				t.Errorf("closed at %q, the backup says %v", stage, err)
			}
			must(0, <-closed)
			if _, err := engine.Open("/copy", o); err == nil || !strings.Contains(err.Error(), "did not finish") {
				t.Errorf("opening the unfinished copy: %v", err)
			}
			if err := e.Backup(t.Context(), "/late", engine.BackupOptions{}); !errors.Is(err, engine.ErrClosed) {
				t.Errorf("a backup after Close says %v", err)
			}
			auditCopy(t, fs, "/db", 3, 0)
		})
	}
}
