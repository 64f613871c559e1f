package engine_test

import (
	"database/sql"
	"errors"
	"strings"
	"syscall"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestOpenSaysWhyItFails(t *testing.T) {
	fs := device.NewMemFS()
	_, err := engine.Open("/db", engine.Options{FS: fs, MustExist: true})
	wantError(t, "no database", err, engine.ErrNotExist)
	if names, _ := fs.List("/db"); len(names) > 0 {
		t.Errorf("it left %v", names)
	}
	open(t, engine.Options{FS: fs})
	_, err = engine.Open("/db", engine.Options{FS: fs, MustExist: true})
	wantError(t, "in use", err, engine.ErrLocked)
}

func TestEveryLayerReportsTheSameClose(t *testing.T) {
	e := must(engine.Open("/db", engine.Options{FS: device.NewMemFS(), Pool: engine.MiB}))
	db, session := e.DB(), e.NewSession()
	defer db.Close()
	defer session.Close()
	must(0, e.Close())
	_, err := session.Run(t.Context(), "SELECT 1")
	for what, err := range map[string]error{
		"session": err, "ping": db.Ping(), "check": check(e), "checkpoint": e.Checkpoint(),
		"backup": e.Backup(t.Context(), "/copy", engine.BackupOptions{}), "tier": e.ChangeSSD(func(*engine.Options) {}),
	} {
		wantError(t, what, err, engine.ErrClosed)
	}
	if len(e.Metrics()) == 0 || e.Options().Pool != engine.MiB {
		t.Error("the closed engine no longer describes itself")
	}
}

func TestFailuresOfDevicesMatch(t *testing.T) {
	fs := device.NewMemFS()
	e := must(engine.Open("/db", engine.Options{FS: fs, Pool: engine.MiB}))
	db := e.DB()
	defer db.Close()
	accounts(t, db)
	fail := func(failing device.Op, under string, err error) {
		fs.SetFault(func(op device.Op, path string) error {
			if op == failing && strings.Contains(path, under) {
				return err
			}
			return nil
		})
	}
	fail(device.OpWrite, "copy", syscall.ENOSPC)
	wantError(t, "backup", e.Backup(t.Context(), "/copy", engine.BackupOptions{}), engine.ErrDiskFull)

	fail(device.OpSync, "wal", syscall.EIO)
	_, err := db.Exec(deposit, 1)
	wantError(t, "commit", err, engine.ErrCommitUnknown)
	_, err = db.Exec(deposit, 2)
	wantError(t, "the next statement", err, engine.ErrStopped)
	wantError(t, "ping", db.Ping(), engine.ErrStopped)
	wantError(t, "close", e.Close(), engine.ErrStopped)
}

func TestARefusedCloseCanBeRepeated(t *testing.T) {
	o := engine.Options{FS: device.NewMemFS(), Pool: engine.MiB}
	e := must(engine.Open("/db", o))
	session := e.NewSession()
	for _, text := range []string{"CREATE TABLE t (a INT)", "BEGIN", "INSERT INTO t VALUES (1)"} {
		must(session.Run(t.Context(), text))
	}
	if e.Close() == nil {
		t.Fatal("it closed under an open transaction")
	}
	insist(t, errors.Join(session.Close(), e.Close(), e.Close()))
	if _, db := open(t, o); number(t, db, "SELECT COUNT(*) FROM t") != 0 {
		t.Error("the insert was not rolled back")
	}
}

func TestMemoryIsNoDirectory(t *testing.T) {
	if _, err := sql.Open("tacet", ":memory:?pool=1MiB"); err == nil || !strings.Contains(err.Error(), "NewMemFS") {
		t.Errorf("got error %v", err)
	}
}
