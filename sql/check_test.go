package sql_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/storage"
)

func TestCheckNamesEachFault(t *testing.T) {
	// Small numbers are one byte of a key, from 0x0a. The rows are (1, 11, 21) and (2, 12, 22).
	type write struct{ index, key, value string }
	const remove = "remove"
	for name, c := range map[string]struct {
		writes []write
		want   []string
	}{
		"sound":         {},
		"missing entry": {[]write{{"k", "\x15\x0b", remove}}, []string{`table "main.t", index "k": the row "1" has no entry`}},
		"extra entry":   {[]write{{"k", "\x15\x0f", ""}}, []string{`index "k": the entry 150f belongs to no row`}},
		"wrong key":     {[]write{{"k", "\x15\x0b", remove}, {"k", "\x17\x0b", ""}}, []string{`"1" has no entry`, `170b does not match its row "1"`}},
		"wrong row":     {[]write{{"u", "\x1f", remove}, {"u", "\x1f", "\x0c"}}, []string{`index "u": the row "1" has no entry`, `1f does not match its row "2"`}},
		"bad entry":     {[]write{{"k", "\xfd", ""}}, []string{"the entry fd does not decode"}},
		"bad row":       {[]write{{"PRIMARY", "\x0f", "x"}}, []string{`index "PRIMARY": the row with the key 0f does not decode`}},
		"lost row":      {[]write{{"PRIMARY", "\x0b", remove}}, []string{"belongs to no row", "belongs to no row"}},
		"stray tree":    {[]write{{}}, []string{"it belongs to no table"}},
		"lost tree":     {[]write{{index: "k"}}, []string{"open the catalog"}},
	} {
		t.Run(name, func(t *testing.T) {
			ok := func(err error) {
				if t.Helper(); err != nil {
					t.Fatal(err)
				}
			}
			f := &fixture{fs: device.NewMemFS()}
			f.open(t)
			defer func() { ok(errors.Join(f.Close(), f.db.Close(), f.store.Close())) }()
			f.must("CREATE TABLE t (id INT PRIMARY KEY, k INT, u INT, KEY k (k), UNIQUE KEY u (u))")
			f.must("INSERT INTO t VALUES (1, 11, 21), (2, 12, 22)")
			stored, err := catalog.Open(f.store)
			ok(err)
			table, err := stored.Current().Table("main", "t")
			ok(err)
			tx := f.store.Begin(storage.ReadCommitted)
			for _, w := range c.writes {
				if w.index == "" {
					_, err := tx.CreateTree()
					ok(err)
					continue
				}
				switch tree := table.Indexes[table.IndexNamed(w.index)].Tree; {
				case w.key == "":
					ok(tx.DropTree(t.Context(), tree))
				case w.value == remove:
					ok(tx.Delete(t.Context(), tree, []byte(w.key)))
				default:
					ok(tx.Insert(t.Context(), tree, []byte(w.key), []byte(w.value)))
				}
			}
			ok(tx.Commit())
			report, err := f.db.Check(t.Context(), sql.CheckOptions{})
			if ok(err); len(report.Problems) != len(c.want) || report.Stopped || c.want == nil && (report.Rows != 2 || report.Indexes != 2) {
				t.Fatalf("%+v", report)
			}
			for i, want := range c.want {
				if got := report.Problems[i].String(); !strings.Contains(got, want) {
					t.Errorf("got %s, want %s", got, want)
				}
			}
			if report, err = f.db.Check(t.Context(), sql.CheckOptions{Limit: 1}); err != nil || len(report.Problems) != min(1, len(c.want)) {
				t.Errorf("with a limit of one: %+v, %v", report, err)
			}
		})
	}
}
