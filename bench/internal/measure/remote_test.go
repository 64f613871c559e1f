package measure

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/bench/tpch"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/server"
	"github.com/tacetdb/tacet/internal/outside"
)

// serve returns the DSN of a Tacet server, without its password "secret".
func serve(t *testing.T) (dsn string, db *sql.DB) {
	e, err := engine.Open("/db", engine.Options{FS: device.NewMemFS(), Pool: 32 * engine.MiB, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	s, err := server.Start(e, server.Options{Listen: "127.0.0.1:0", Password: "secret"})
	if err != nil {
		t.Fatal(err)
	}
	db = e.DB()
	t.Cleanup(func() {
		_ = s.Shutdown(t.Context()) // which has ended, so this does not wait
		closeErr := db.Close()
		_, damage := e.Check(context.Background(), engine.CheckOptions{})
		if err := errors.Join(closeErr, damage, e.Close()); err != nil {
			t.Error(err)
		}
	})
	return fmt.Sprintf("root@tcp(%s)/", s.Addr()), db
}

func TestWorkloadsRunOnAServer(t *testing.T) {
	for name, start := range map[string]func(*testing.T) (Remote, *sql.DB){
		"Tacet": func(t *testing.T) (Remote, *sql.DB) {
			dsn, db := serve(t)
			return Remote{DSN: dsn, Password: "secret"}, db
		},
		"MariaDB": func(t *testing.T) (Remote, *sql.DB) {
			m := outside.StartMariaDB(t)
			return Remote{DSN: "root@unix(" + m.Socket + ")/"}, m.DB
		},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() {
				t.Skip("long")
			}
			remote, db := start(t)
			for duration, w := range map[time.Duration]Workload{
				300 * time.Millisecond: &TPCC{Data: tpcc.Workload{Warehouses: 1, Shrink: 20}, Clients: 4, WarmUpTransactions: 50},
				0:                      &TPCH{Data: tpch.Workload{Scale: 0.01}, Streams: 1, Refresh: true},
			} {
				remote.Duration, remote.Repeat = duration, 1
				if duration > 0 && name == "Tacet" {
					remote.Repeat = 2
				}
				report, err := remote.Run(t.Context(), w)
				if err != nil {
					t.Fatal(err)
				}
				text, err := json.Marshal(report)
				if err != nil || !report.Consistent() || report.Runs[0].PerMinute == 0 || !strings.Contains(report.String(), name) ||
					strings.Contains(string(text), "hit_ratio") || strings.Contains(string(text), "secret") {
					t.Errorf("%v\n%s, %v", report, text, err)
				}
				if err := report.page().Validate(); err != nil || len(report.all()) != remote.Repeat {
					t.Errorf("%d rounds, %v", len(report.all()), err)
				}
			}
			var left int
			err := db.QueryRow("SELECT COUNT(*) FROM information_schema.schemata WHERE schema_name LIKE 'tacet%'").Scan(&left)
			if err != nil || left > 0 {
				t.Errorf("%d scratch databases are left, %v", left, err)
			}
		})
	}
}

func TestRemoteRefusals(t *testing.T) {
	dsn, db := serve(t)
	if _, err := db.Exec("CREATE TABLE mine (a INT)"); err != nil {
		t.Fatal(err)
	}
	for want, remote := range map[string]Remote{
		"the database main is not empty": {DSN: dsn + "main", Password: "secret"},
		"cannot name one":                {DSN: dsn + "main", Password: "secret", Repeat: 2},
		"Error 1045":                     {DSN: dsn, Password: "secret, not"},
		"the DSN is not of the form":     {DSN: "root:secret@tcp(nowhere"},
	} {
		_, err := remote.Run(t.Context(), &TPCH{Data: tpch.Workload{Scale: 0.01}, Streams: 1})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
