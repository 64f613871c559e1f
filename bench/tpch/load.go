package tpch

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// A Feed makes rows the client's file for LOAD DATA LOCAL, in the way of its
// driver. It returns the context to run that statement in, and the file's name.
type Feed func(ctx context.Context, rows io.Reader) (_ context.Context, name string)

// bytesAtScaleOne is about the length of all rows as text.
const bytesAtScaleOne = 1.09e9

// Load creates, fills and indexes the tables, and tells progress the share done.
func (w Workload) Load(ctx context.Context, db *sql.DB, feed Feed, progress func(share float64)) error {
	if err := w.Validate(); err != nil {
		return err
	}
	const rowsShare = 0.8 // the rest is indexing
	written := 0
	return load(ctx, db, feed, func(t table) io.Reader {
		return w.rows(t, func(bytes int) {
			written += bytes
			progress(rowsShare * min(float64(written)/(w.Scale*bytesAtScaleOne), 1))
		})
	})
}

func load(ctx context.Context, db *sql.DB, feed Feed, rows func(table) io.Reader) error {
	for _, t := range tables {
		if _, err := db.ExecContext(ctx, t.create()); err != nil {
			return fmt.Errorf("create %s: %w", t.name, err)
		}
		fed, name := feed(ctx, rows(t))
		statement := fmt.Sprintf("LOAD DATA LOCAL INFILE %s INTO TABLE %s FIELDS TERMINATED BY '|'", quote(name), t.name)
		if _, err := db.ExecContext(fed, statement); err != nil {
			return fmt.Errorf("load %s: %w", t.name, err)
		}
	}
	for _, statement := range indexes {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
	}
	return nil
}

var escapes = strings.NewReplacer(`'`, `''`, `\`, `\\`)

func quote(text string) string { return "'" + escapes.Replace(text) + "'" }

// Export writes the workload to new files in dir, for another engine: schema.sql, a
// .tbl file for each table, indexes.sql, and in queries.sql the first stream of a round.
func (w Workload) Export(ctx context.Context, dir string, round int) error {
	if err := w.Validate(); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	var schema, stream []string
	for _, t := range tables {
		schema = append(schema, t.create())
		if err := writeNew(ctx, filepath.Join(dir, t.name+".tbl"), w.rows(t, func(int) {})); err != nil {
			return err
		}
	}
	for _, q := range w.stream(round, 0) {
		stream = append(stream, "-- "+q.name+"\n"+q.text)
	}
	for name, statements := range map[string][]string{"schema.sql": schema, "indexes.sql": indexes, "queries.sql": stream} {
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
