package difftest

import (
	"context"
	dbsql "database/sql"
	"errors"
	"testing"

	"github.com/go-sql-driver/mysql"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/outside"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

// outcome is what a statement did. A failure has MySQL's number.
type outcome struct {
	rows     [][]string
	affected int64
	code     int
	err      error
}

type engine func(text string, isQuery bool) outcome

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newTacet(t *testing.T, workMem int64) engine {
	fs := device.NewMemFS()
	store := must(storage.Open("db", storage.Options{FS: fs, PoolBytes: 1 << 20, CheckpointBytes: 4 << 20}))
	db := must(sql.Open(store, sql.Options{FS: fs, TempDir: "tmp", WorkMem: workMem}))
	session := db.NewSession()
	t.Cleanup(func() {
		closeErr := errors.Join(session.Close(), db.Close())
		_, fault := store.Check(context.Background(), storage.CheckOptions{})
		if err := errors.Join(closeErr, fault, store.Close()); err != nil {
			t.Error(err)
		}
	})
	run := func(text string, o *outcome) error {
		result, err := session.Run(t.Context(), text)
		if err != nil {
			return err
		}
		for result.Next() {
			row := make([]string, len(result.Columns()))
			for i := range row {
				row[i] = result.Value(i).String()
			}
			o.rows = append(o.rows, row)
		}
		o.affected = result.RowsAffected()
		return result.Close()
	}
	return func(text string, _ bool) (o outcome) {
		if o.err = run(text, &o); o.err != nil {
			if e, ok := errors.AsType[*sql.Error](o.err); ok {
				o.code = e.Code
			}
		}
		return o
	}
}

// startMariaDB holds the server's optimizer back, since it is the reference. With -server it starts none.
func startMariaDB(t *testing.T) *dbsql.DB {
	if *serverDSN != "" {
		db := must(dbsql.Open("mysql", *serverDSN))
		t.Cleanup(func() { _ = db.Close() })
		return db
	}
	return outside.StartMariaDB(t, "--optimizer-switch=semijoin=off,materialization=off,derived_merge=off,subquery_cache=off,exists_to_in=off,"+
		"condition_pushdown_for_derived=off,condition_pushdown_for_subquery=off,condition_pushdown_from_having=off,"+
		"split_materialized=off,table_elimination=off,derived_with_keys=off").DB
}

// newMariaDB returns a session in an empty database.
func newMariaDB(t *testing.T, db *dbsql.DB) engine {
	ctx := t.Context()
	conn := must(db.Conn(ctx))
	t.Cleanup(func() { _ = conn.Close() })
	for _, text := range []string{
		"SET NAMES utf8mb4 COLLATE utf8mb4_bin",
		"DROP DATABASE IF EXISTS tacet_difftest", "CREATE DATABASE tacet_difftest COLLATE utf8mb4_bin", "USE tacet_difftest",
	} {
		must(conn.ExecContext(ctx, text))
	}
	run := func(text string, isQuery bool, o *outcome) error {
		if !isQuery {
			result, err := conn.ExecContext(ctx, text)
			if err == nil {
				o.affected, err = result.RowsAffected()
			}
			return err
		}
		rows, err := conn.QueryContext(ctx, text)
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			row := make([]string, len(must(rows.Columns())))
			cells := make([]any, len(row))
			for i := range row {
				cells[i] = (*cell)(&row[i])
			}
			if err := rows.Scan(cells...); err != nil {
				return err
			}
			o.rows = append(o.rows, row)
		}
		return rows.Err()
	}
	return func(text string, isQuery bool) (o outcome) {
		if o.err = run(text, isQuery, &o); o.err != nil {
			if e, ok := errors.AsType[*mysql.MySQLError](o.err); ok {
				o.code = int(e.Number)
			}
		}
		return o
	}
}

type cell string

func (c *cell) Scan(value any) error {
	var text dbsql.NullString
	err := text.Scan(value)
	if *c = cell(text.String); !text.Valid {
		*c = "NULL"
	}
	return err
}
