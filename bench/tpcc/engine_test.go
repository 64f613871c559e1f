package tpcc

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"go.uber.org/goleak"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// openDB returns an empty database, whose storage is checked when the test ends.
func openDB(t *testing.T) *sql.DB {
	t.Helper()
	e, err := engine.Open("/db", engine.Options{FS: device.NewMemFS(), Pool: 2 << 20})
	if err != nil {
		t.Fatal(err)
	}
	db := e.DB()
	t.Cleanup(func() {
		closeErr := db.Close()
		_, damage := e.Check(context.Background(), engine.CheckOptions{})
		if err := errors.Join(closeErr, damage, e.Close()); err != nil {
			t.Error(err)
		}
	})
	return db
}
