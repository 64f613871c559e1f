package importer

import (
	"strings"
	"testing"
)

// FuzzImport imports any file into a new table or a given one. It loads, or it is refused and leaves no rows.
func FuzzImport(f *testing.F) {
	for _, text := range []string{clean, "", "\xff\xfea\x00,\x00b", "\x1f\x8b\x08", "a;b\r\n1,5;\"x\r\n", "sep=|\nday|sum\n03/04/25|(1.234,50 €)\nTotal|1e400\n"} {
		f.Add(text, uint8(0))
		f.Add(text, uint8(0x55))
	}
	shared := open(f)
	f.Fuzz(func(t *testing.T, text string, switches uint8) {
		db, columns := fixture{t, shared.db}, ""
		on := func(bit int) bool { return switches>>bit&1 != 0 }
		if on(0) {
			columns = people
		}
		err := db.load(columns, text, Options{NoQuotes: on(1), Escapes: on(2), Verbatim: on(3), NoHeader: on(4), Pad: on(5), Round: on(6), KeepTotals: on(7)})
		switch {
		case err != nil && strings.Contains(err.Error(), "Internal error"):
			t.Fatal(err)
		case err == nil:
			db.query("SELECT * FROM t")
		case db.query("SHOW TABLES") != "" && db.query("SELECT COUNT(*) FROM t") != "0":
			t.Errorf("rows remain after %v", err)
		}
	})
}
