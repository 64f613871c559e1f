package shell

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func open(t *testing.T) *engine.Engine {
	t.Helper()
	db, err := engine.Open("/db", engine.Options{FS: device.NewMemFS(), Pool: engine.MiB})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_, damage := db.Check(context.Background(), engine.CheckOptions{})
		if err := errors.Join(damage, db.Close()); err != nil {
			t.Error(err)
		}
	})
	return db
}

func output(t *testing.T, db *engine.Engine, format Format, script string) string {
	t.Helper()
	var out strings.Builder
	if err := (Shell{In: strings.NewReader(script), Out: &out, Err: io.Discard, Format: format}).Run(t.Context(), db); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestFormats(t *testing.T) {
	db := open(t)
	output(t, db, Table, `CREATE TABLE t (n DECIMAL(5,2) PRIMARY KEY, s VARCHAR(20));
		INSERT INTO t VALUES (1, 'a\tb\n"c",\\'), (2.5, NULL), (30, ''), (400, '日本')`)
	const query, awkward = "SELECT * FROM t ORDER BY n", "a\tb\n\"c\",\\"
	for format, want := range map[Format]string{
		"tsv": "n\ts\n1.00\t" + `a\tb\n"c",\\` + "\n2.50\tNULL\n30.00\t\n400.00\t日本\n",
		"csv": "n,s\n1.00,\"a\tb\n\"\"c\"\",\\\"\n2.50,\n30.00,\"\"\n400.00,日本\n",
		Table: `+--------+-------------+
| n      | s           |
+--------+-------------+
|   1.00 | a\tb\n"c",\ |
|   2.50 | NULL        |
|  30.00 |             |
| 400.00 | 日本        |
+--------+-------------+
`,
	} {
		if got := output(t, db, format, query); got != want {
			t.Errorf("%s: got\n%s\nwant\n%s", format, got, want)
		}
	}

	if got := output(t, db, "csv", "SELECT 'NULL' AS a, NULL AS b"); got != "a,b\n\"NULL\",\n" {
		t.Errorf("the text NULL and a NULL are %q", got)
	}
	records, err := csv.NewReader(strings.NewReader(output(t, db, "csv", query))).ReadAll()
	if err != nil || records[1][1] != awkward {
		t.Errorf("csv reads back as %q, %v", records, err)
	}
	var got []map[string]any
	want := []map[string]any{{"n": 1.0, "s": awkward}, {"n": 2.5, "s": nil}, {"n": 30.0, "s": ""}, {"n": 400.0, "s": "日本"}}
	if err := json.Unmarshal([]byte(output(t, db, "json", query)), &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("json reads back as %v, %v", got, err)
	}
}

func TestJSONKeepsEveryColumn(t *testing.T) {
	got := output(t, open(t), "json", "SELECT 1 AS a, 2 AS a, x'00ff' AS a_2; SELECT 1 LIMIT 0")
	if want := `[{"a":1,"a_3":2,"a_2":"0x00FF"}]` + "\n[]\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestJSONHasNoLeadingZeros(t *testing.T) {
	if got, want := output(t, open(t), "json", "SELECT CAST(0 AS YEAR) AS y"), `[{"y":0}]`+"\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLongTableLosesNoRow(t *testing.T) {
	script := "CREATE TABLE t (n INT PRIMARY KEY); INSERT INTO t VALUES (0)"
	for n := 1; n < heldRows+2; n++ {
		script += fmt.Sprintf(",(%d)", n)
	}
	got := output(t, open(t), Table, script+"; SELECT n FROM t ORDER BY n")
	if strings.Count(got, "\n") != heldRows+2+7 || !strings.HasSuffix(got, "| 999 |\n+------+\n| n    |\n+------+\n| 1000 |\n| 1001 |\n+------+\n") {
		t.Errorf("%d lines, ending in\n%s", strings.Count(got, "\n"), got[len(got)-50:])
	}
}

const faulty = "CREATE TABLE t (n INT);\nBEGIN; INSERT INTO t VALUES (1);\n\nSELECT nothing\nFROM t;\nCOMMIT;\n"

func TestScriptStopsAtItsFirstError(t *testing.T) {
	db := open(t)
	err := Shell{In: strings.NewReader(faulty), Out: io.Discard, Err: io.Discard, Format: Table}.Run(t.Context(), db)
	if err == nil || !strings.HasPrefix(err.Error(), "line 4: Error 1054") {
		t.Errorf("got %v", err)
	}
	if got := output(t, db, "csv", "SELECT n FROM t"); got != "n\n" {
		t.Errorf("the open transaction left %q", got)
	}
}

func TestPromptCarriesOnAfterAnError(t *testing.T) {
	var out, remarks strings.Builder
	in := strings.NewReader(faulty + "SELECT n FROM t;\nexit\nSELECT 2;")
	if err := (Shell{In: in, Out: &out, Err: &remarks, Format: "csv", Interactive: true}).Run(t.Context(), open(t)); err != nil {
		t.Fatal(err)
	}
	if out.String() != "n\n1\n" || !strings.Contains(remarks.String(), "tacet*>     -> Error 1054") {
		t.Errorf("printed %q and %q", &out, &remarks)
	}
}

func TestWaitingForInputCanBeInterrupted(t *testing.T) {
	in, feed := io.Pipe()
	defer feed.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		fmt.Fprintln(feed, "SELECT")
		cancel()
	}()
	if err := (Shell{In: in, Out: io.Discard, Err: io.Discard, Format: Table}).Run(ctx, open(t)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTableAlignsWhatTerminalsShow(t *testing.T) {
	got := output(t, open(t), Table, "SELECT 'e\u0301' AS `名`, '👩\u200d💻' AS b, '\u202eab' AS c")
	if want := "| 名 | b  | c        |\n+----+----+----------+\n| e\u0301  | 👩\u200d💻 | \\u202eab |\n"; !strings.Contains(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestScripts(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"inner.sql": "SELECT 7 AS n", "rows.tsv": "1\n2\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	db := open(t)
	for script, want := range map[string]string{
		"\uFEFFSELECT 'a\r\nb' AS s;\r\n":                        "s\n\"a\nb\"\n",
		"\xff\xfeS\x00E\x00L\x00E\x00C\x00T\x00 \x001\x00":       "1\n1\n",
		"\\format json\nSELECT 1 AS a;\n\\format TSV;\nSELECT 2": "[{\"a\":1}]\n2\n2\n",
		"DELIMITER ;;\nSELECT 1;;\ndelimiter ;\nSELECT 2;":       "1\n1\n2\n2\n",
		"use main\nsource DIR/inner.sql;\nquit\nSELECT 1;":       "n\n7\n",
		"CREATE TABLE l (n INT); SET autocommit = 0; LOCK TABLES l WRITE; INSERT INTO l VALUES (1); UNLOCK TABLES;" +
			"INSERT INTO l VALUES (2); UNLOCK TABLES; ROLLBACK; SELECT n FROM l": "n\n1\n",
		"SELECT 1 AS\nsource;":           "source\n1\n",
		`SELECT 1 AS a, 'x\ny' AS bcd\G`: "*************************** 1. row ***************************\n  a: 1\nbcd: x\n     y\n",
		"CREATE TABLE t (n INT); LOAD DATA INFILE 'DIR/rows.tsv' INTO TABLE t; SELECT SUM(n) AS s FROM t":                "s\n3\n",
		"/*M!999999\\- enable the sandbox mode */\n/*!40101 SELECT 1 AS a */;\n/*!999999 what; ever */;\n-- it's done\n": "a\n1\n",
	} {
		if got := output(t, db, "csv", strings.ReplaceAll(script, "DIR", filepath.ToSlash(dir))); got != want {
			t.Errorf("%q: got %q, want %q", script, got, want)
		}
	}
}

func TestErrorsNameTheirPlace(t *testing.T) {
	db := open(t)
	for _, c := range []struct{ script, start, end string }{
		{"SELECT 1;\nSELECT 1,\n\t'日本' FORM t;", "line 3: Error 1064", "\n   '日本' FORM t\n               ^"},
		{"SELECT 1 +\n", "line 1: Error 1064", "\n  SELECT 1 +\n            ^"},
		{"SELECT " + strings.Repeat("1, ", 99) + ")", "line 1: Error 1064", "\n  ..." + strings.Repeat("1, ", 12) + ")\n" + strings.Repeat(" ", 41) + "^"},
		{"SELECT 1;\nSELECT 'c;\nd;", "line 2: ", "the input ends before the closing '"},
		{"\n\n/* b;\n;", "line 3: ", "the input ends before the closing */"},
		{"\n\\nothing", "line 2: ", `there is no command \nothing; \help lists them`},
		{`\format`, "line 1: ", `usage: \format NAME`},
	} {
		err := Shell{In: strings.NewReader(c.script), Out: io.Discard, Err: io.Discard, Format: Table}.Run(t.Context(), db)
		if err == nil || !strings.HasPrefix(err.Error(), c.start) || !strings.HasSuffix(err.Error(), c.end) {
			t.Errorf("%q: got %v\nwant %s ... %s", c.script, err, c.start, c.end)
		}
	}
}

func TestStatsCountSinceTheLastView(t *testing.T) {
	got := output(t, open(t), "csv", "CREATE TABLE t (n INT);\nINSERT INTO t VALUES (0);\n\\stats\nINSERT INTO t VALUES (1);\n\\stats")
	if !regexp.MustCompile(`(?s)bufferpool,frames,128,.*commits,.*commits,\d+,1\n`).MatchString(got) {
		t.Errorf("got\n%s", got)
	}
}

func TestCompletion(t *testing.T) {
	db := open(t)
	output(t, db, Table, "CREATE TABLE item (price INT, `unit cost` INT); CREATE TABLE issue (priority INT);"+
		"CREATE DATABASE shop; CREATE TABLE shop.sale (profit INT)")
	n := loadNames(t.Context(), db, "main")
	for text, want := range map[string]string{ // the cursor is at the bar
		"sel|":                               "select",
		"SELECT 1; UPD|":                     "UPDATE",
		"SELECT * FROM i|":                   "issue item",
		"SELECT *\nFROM |":                   "issue item",
		"SELECT pric|":                       "price",
		"SELECT prio| FROM item":             "",
		"SELECT * FROM item WHERE PRIC|":     "PRICe",
		"SELECT b.| FROM item a, issue AS b": "priority",
		"SELECT `u| FROM item":               "unit cost`",
		"SELECT * FROM shop.|":               "sale",
		"SELECT pro| FROM shop.sale":         "profit",
		"USE s|":                             "shop",
		"SELECT 'pric|":                      "",
		`\t|`:                                `\timing`,
	} {
		before, after, _ := strings.Cut(text, "|")
		word, got := complete(n, before, after)
		for i := range got {
			got[i] = word + got[i]
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestThePromptCountsWarnings(t *testing.T) {
	var remarks strings.Builder
	in := strings.NewReader("\\timing off\nSELECT 1 / 0, 2 / 0;\nDROP TABLE IF EXISTS t;\n")
	if err := (Shell{In: in, Out: io.Discard, Err: &remarks, Format: "csv", Interactive: true}).Run(t.Context(), open(t)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"1 row, 2 warnings\n", "OK, 0 rows affected, 1 warning\n"} {
		if !strings.Contains(remarks.String(), want) {
			t.Errorf("%q is not in %q", want, remarks.String())
		}
	}
}
