package shell

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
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
		if err := errors.Join(db.Check(), db.Close()); err != nil {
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

func TestLongTableLosesNoRow(t *testing.T) {
	script := "CREATE TABLE t (n INT PRIMARY KEY); INSERT INTO t VALUES (0)"
	for n := 1; n < heldRows+2; n++ {
		script += fmt.Sprintf(",(%d)", n)
	}
	got := output(t, open(t), Table, script+"; SELECT n FROM t ORDER BY n")
	if strings.Count(got, "\n") != heldRows+2+4 || !strings.HasSuffix(got, "| 999 |\n| 1000 |\n| 1001 |\n+-----+\n") {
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
	if out.String() != "n\n1\n" || !strings.Contains(remarks.String(), "tacet>     -> Error 1054") {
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
