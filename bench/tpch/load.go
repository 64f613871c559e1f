package tpch

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/tacetdb/tacet/bench/internal/tpchgen"
	"github.com/tacetdb/tacet/engine"
)

// bytesAtScaleOne is about the length of all rows as text.
const bytesAtScaleOne = 1.09e9

// Load creates, fills and indexes the eight tables, which must not exist. If progress is not nil,
// it is called with the approximate share done. After an error, what was loaded stays.
//
// The rows go through LOAD DATA LOCAL, so db's driver must be Tacet's own, or
// github.com/go-sql-driver/mysql with a server that allows that statement.
func (w Workload) Load(ctx context.Context, db *sql.DB, progress func(share float64)) error {
	if err := w.Validate(); err != nil {
		return err
	}
	const rowsShare = 0.8 // the rest is indexing
	written := 0
	return load(ctx, db, func(t tpchgen.Table) io.Reader {
		return w.generator().Rows(t, func(bytes int) {
			if written += bytes; progress != nil {
				progress(rowsShare * min(float64(written)/(w.Scale*bytesAtScaleOne), 1))
			}
		})
	})
}

// load offers each table's rows in the ways of both drivers, and so need not know which one it has.
func load(ctx context.Context, db *sql.DB, rows func(tpchgen.Table) io.Reader) error {
	name := rand.Text() // the readers of MySQL's driver are global
	defer mysql.DeregisterReaderHandler(name)
	for _, t := range tpchgen.Tables {
		if _, err := db.ExecContext(ctx, t.Create()); err != nil {
			return fmt.Errorf("create %s: %w", t.Name, err)
		}
		file := rows(t)
		mysql.RegisterReaderHandler(name, func() io.Reader { return file })
		fed := engine.WithFiles(ctx, func(string, bool) (io.ReadCloser, error) { return io.NopCloser(file), nil })
		statement := fmt.Sprintf("LOAD DATA LOCAL INFILE 'Reader::%s' INTO TABLE %s FIELDS TERMINATED BY '|'", name, t.Name)
		if _, err := db.ExecContext(fed, statement); err != nil {
			return fmt.Errorf("load %s: %w", t.Name, err)
		}
	}
	for _, statement := range tpchgen.Indexes {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
	}
	return nil
}

// Export writes the workload to new files in dir, for another engine: schema.sql, a
// .tbl file for each table, indexes.sql, and in queries.sql the first stream of round 1,
// which "tacet bench tpch" measures. It creates dir if need be, and replaces no file.
func (w Workload) Export(ctx context.Context, dir string) error {
	if err := w.Validate(); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	var schema, stream []string
	for _, t := range tpchgen.Tables {
		schema = append(schema, t.Create())
		if err := writeNew(ctx, filepath.Join(dir, t.Name+".tbl"), w.generator().Rows(t, func(int) {})); err != nil {
			return err
		}
	}
	for _, q := range w.generator().Stream(1, 0) {
		stream = append(stream, "-- "+q.Name+"\n"+q.Text)
	}
	for name, statements := range map[string][]string{"schema.sql": schema, "indexes.sql": tpchgen.Indexes, "queries.sql": stream} {
		if err := writeNew(ctx, filepath.Join(dir, name), strings.NewReader(strings.Join(statements, ";\n")+";\n")); err != nil {
			return err
		}
	}
	return nil
}

func writeNew(ctx context.Context, path string, contents io.Reader) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	for err == nil {
		if err = ctx.Err(); err == nil {
			_, err = io.CopyN(f, contents, 16<<20)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return errors.Join(err, f.Close())
}
