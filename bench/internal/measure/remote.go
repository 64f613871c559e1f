package measure

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

// Remote is the setup for running a workload on a server that speaks MySQL's protocol.
type Remote struct {
	// DSN has the form user:password@tcp(host:port)/database?option=value. A database
	// that it names must be empty, and keeps the tables. Without one, the workload
	// gets a scratch database, which is dropped.
	DSN string
	// Password serves if the DSN has none.
	Password string
	// Duration, Repeat and Progress are as in a Comparison. Each round loads a scratch database.
	Duration time.Duration
	Repeat   int
	Progress io.Writer
}

// Server says where a Remote ran. Its devices and settings are not known.
type Server struct {
	Address string `json:"address"`
	Version string `json:"version"`
}

const (
	remoteRun      = "server"
	connectTimeout = 10 * time.Second
)

func (r Remote) config() (*mysql.Config, error) {
	c, err := mysql.ParseDSN(r.DSN)
	if err != nil {
		// The parser's message may quote a part of the password.
		return nil, errors.New("the DSN is not of the form user:password@tcp(host:port)/database")
	}
	c.Passwd, c.Timeout = cmp.Or(c.Passwd, r.Password), cmp.Or(c.Timeout, connectTimeout)
	c.Logger = &mysql.NopLogger{} // every failure is also returned
	return c, nil
}

// Validate reports a setting that is malformed or out of range.
func (r Remote) Validate() error {
	config, err := r.config()
	if err == nil && config.DBName != "" && r.Repeat > 1 {
		return errors.New("each round needs an empty database, so the DSN of a repeated run cannot name one")
	}
	return cmp.Or(err, validLength(r.Duration, r.Repeat))
}

func connect(c *mysql.Config) (*sql.DB, error) {
	connector, err := mysql.NewConnector(c)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector), nil
}

// Run loads, measures and checks the workload.
func (r Remote) Run(ctx context.Context, w Workload) (*Report, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	report, progress := newReport(w, r.Duration), newProgress(r.Progress)
	for round := range max(r.Repeat, 1) {
		progress.round(round, r.Repeat)
		if err := r.round(ctx, w, report, progress); err != nil {
			return nil, err
		}
	}
	report.finish()
	return report, nil
}

func (r Remote) round(ctx context.Context, w Workload, report *Report, progress *progress) (err error) {
	config, _ := r.config()
	admin, err := connect(config)
	if err != nil {
		return err
	}
	defer admin.Close()
	report.Server = &Server{Address: config.Addr}
	if err := admin.QueryRowContext(ctx, "SELECT VERSION()").Scan(&report.Server.Version); err != nil {
		return fmt.Errorf("connect to %s: %w", config.Addr, err)
	}
	if config.DBName != "" {
		err = requireEmpty(ctx, admin, config.DBName)
	} else {
		config.DBName = "tacet_bench_" + strings.ToLower(rand.Text()[:8])
		if _, err = admin.ExecContext(ctx, "CREATE DATABASE "+config.DBName); err == nil {
			defer func() { err = errors.Join(err, dropScratch(ctx, admin, config.DBName)) }()
		}
	}
	if err != nil {
		return err
	}
	db, err := connect(config)
	if err != nil {
		return err
	}
	defer db.Close()

	if err := w.Load(ctx, db, progress.begin("loading")); err != nil {
		return fmt.Errorf("load: %w", err)
	}
	run, err := trial{name: remoteRun, db: db, workload: w, length: r.Duration, progress: progress}.run(ctx)
	report.Runs = append(report.Runs, run)
	return err
}

func requireEmpty(ctx context.Context, db *sql.DB, name string) error {
	var tables int
	err := db.QueryRowContext(ctx, "SELECT COUNT(*) FROM information_schema.tables WHERE table_schema = DATABASE()").Scan(&tables)
	if err == nil && tables > 0 {
		return fmt.Errorf("the database %s is not empty; name an empty one, or none for a scratch database", name)
	}
	return err
}

// dropScratch runs after an interrupt too.
func dropScratch(ctx context.Context, db *sql.DB, name string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer cancel()
	if _, err := db.ExecContext(ctx, "DROP DATABASE "+name); err != nil {
		return fmt.Errorf("drop the scratch database %s: %w", name, err)
	}
	return nil
}
