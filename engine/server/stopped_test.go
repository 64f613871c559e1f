package server_test

import (
	"errors"
	"syscall"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/server"
)

func TestPingNoticesAStoppedEngine(t *testing.T) {
	f, fs := &fixture{TB: t}, device.NewMemFS()
	e, err := engine.Open("/db", engine.Options{FS: fs, Pool: engine.MiB})
	f.must(err)
	f.Server, err = server.Start(e, server.Options{Listen: "127.0.0.1:0", Password: password})
	f.must(err)
	f.db = f.open("")
	f.exec("CREATE TABLE t (a INT)")
	f.must(f.db.Ping())
	fs.SetFault(func(device.Op, string) error { return syscall.EIO })
	equal(t, errors.Is(e.Checkpoint(), engine.ErrStopped), true)
	wantCode(t, f.db.Ping(), 1030)
	f.must(f.Shutdown(t.Context()))
	equal(t, errors.Is(e.Close(), engine.ErrStopped), true)
}
