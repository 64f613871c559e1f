package sql_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

// FuzzPrepare parses, binds and plans statements of every kind, without running them.
func FuzzPrepare(f *testing.F) {
	for _, name := range []string{"alter-table", "declared-constraints", "upserts", "writes-with-joins", "table-locks", "view-definitions"} {
		script, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			f.Fatal(err)
		}
		for line := range strings.Lines(string(script)) {
			if strings.HasSuffix(line, ";\n") {
				f.Add(line)
			}
		}
	}
	db := newFixture(f, 0)
	db.must("CREATE TABLE t (id INT PRIMARY KEY, a INT, b VARCHAR(9), UNIQUE (b))")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := db.Prepare(text); err != nil && (code(err) == 0 || code(err) == 1105) {
			t.Fatal(err)
		}
	})
}

// FuzzCatalog replaces some text in the stored definitions. The catalog must be refused, or serve statements without a panic.
func FuzzCatalog(f *testing.F) {
	for _, edit := range [][2]string{
		{"", ""}, {`"column":1`, `"column":9`}, {`"column":0`, `"column":-1`}, {`"declared":1`, `"declared":7`},
		{`"indexes":[`, `"indexes":[null,`}, {`"indexes"`, `"x"`}, {`"columns":[{`, `"x":[{`}, {`"parts"`, `"x"`},
		{`"columns":[1]`, `"columns":[5]`}, {`"Collation":1`, `"Collation":99`}, {`"collation":1`, `"collation":99`},
		{`"kind":1`, `"kind":77`}, {`"size":4`, `"size":99`}, {`"size":4`, `"scale":99`}, {`"nullable"`, `"hidden"`},
		{`"tree":3`, `"tree":9`}, {`"format":1`, `"format":9`}, {`"columns":["a"]`, `"columns":[]`},
	} {
		f.Add(edit[0], edit[1])
	}
	origin := &fixture{fs: device.NewMemFS()}
	origin.open(f)
	origin.must(`CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, a INT DEFAULT 5 CHECK (a > 0) REFERENCES t (id),
		b VARCHAR(3) DEFAULT 'x', c DATETIME DEFAULT NOW(), UNIQUE (b DESC))`)
	origin.must("INSERT INTO t (a) VALUES (1)")
	origin.must("CREATE VIEW v AS SELECT a FROM t")
	origin.close(f)
	f.Fuzz(func(t *testing.T, from, to string) {
		fs := origin.fs.Crash(0)
		store, err := storage.Open("db", storage.Options{FS: fs, PoolBytes: 1 << 20})
		if err != nil {
			t.Fatal(err)
		}
		defer store.Close()
		if err := editCatalog(t.Context(), store, []byte(from), []byte(to)); err != nil {
			t.Fatal(err)
		}
		db, err := sql.Open(store, sql.Options{FS: fs, TempDir: "tmp"})
		if err != nil {
			return
		}
		defer db.Close()
		c := &client{db.NewSession(), t}
		defer c.Close()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		for _, text := range []string{"SELECT * FROM t, v", "SHOW CREATE TABLE t", "INSERT INTO t (a, b) VALUES (1, 'y')", "DELETE FROM t WHERE b = 'y'"} {
			if _, _, err := c.run(ctx, text); code(err) == 1105 {
				t.Fatalf("%s: %.1500v", text, err)
			}
		}
	})
}

// editCatalog replaces the first occurrence of from in each record.
func editCatalog(ctx context.Context, store *storage.DB, from, to []byte) error {
	tree, err := store.Tree(storage.CatalogTree)
	if err != nil {
		return err
	}
	tx := store.Begin(storage.ReadCommitted)
	view := tx.Latest()
	defer view.Close()
	cursor := view.Cursor(tree)
	for cursor.Scan(nil, nil); cursor.Next() && err == nil; {
		err = tx.Update(ctx, tree, cursor.Key(), bytes.Replace(cursor.Value(), from, to, 1))
	}
	return errors.Join(err, cursor.Err(), tx.Commit())
}
