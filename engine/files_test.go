package engine_test

import (
	"io"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func TestLoadDataReadsOnlyWhatItsContextOffers(t *testing.T) {
	e, err := engine.Open("/db", engine.Options{FS: device.NewMemFS(), Pool: engine.MiB})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	db := e.DB()
	defer db.Close()
	db.SetMaxOpenConns(1)
	if _, err := db.Exec("CREATE TABLE t (n INT)"); err != nil {
		t.Fatal(err)
	}
	const load = "LOAD DATA LOCAL INFILE '42' INTO TABLE t"
	ctx := engine.WithFiles(t.Context(), func(name string, _ bool) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(name)), nil
	})
	if _, err := db.ExecContext(ctx, load); err != nil {
		t.Fatal(err)
	}
	if _, err := db.Exec(load); err == nil {
		t.Error("the offer outlived its context")
	}
	var sum int
	if err := db.QueryRow("SELECT SUM(n) FROM t").Scan(&sum); err != nil || sum != 42 {
		t.Errorf("got %d, %v", sum, err)
	}
}
