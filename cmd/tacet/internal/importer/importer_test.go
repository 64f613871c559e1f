package importer

import (
	"bytes"
	"compress/gzip"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

type fixture struct {
	testing.TB
	db *sql.DB
}

func open(t testing.TB) fixture {
	t.Helper()
	e, err := engine.Open("/db", engine.Options{FS: device.NewMemFS(), Pool: 4 * engine.MiB})
	if err != nil {
		t.Fatal(err)
	}
	db := e.DB()
	t.Cleanup(func() {
		closeErr := db.Close()
		_, damage := e.Check(context.Background(), engine.CheckOptions{})
		if err := errors.Join(closeErr, damage, e.Close()); err != nil {
			t.Error(err)
		}
	})
	return fixture{t, db}
}

// query returns rows on lines, with bars between their values.
func (f fixture) query(text string) string {
	f.Helper()
	rows, err := f.db.Query(text)
	if err != nil {
		f.Fatalf("%s: %v", text, err)
	}
	defer rows.Close()
	names, _ := rows.Columns()
	var lines []string
	for rows.Next() {
		values, targets := make([]string, len(names)), make([]any, len(names))
		for i := range targets {
			targets[i] = new(sql.NullString)
		}
		if err := rows.Scan(targets...); err != nil {
			f.Fatal(err)
		}
		for i, target := range targets {
			if values[i] = "NULL"; target.(*sql.NullString).Valid {
				values[i] = strings.TrimSuffix(target.(*sql.NullString).String, "T00:00:00Z")
			}
		}
		lines = append(lines, strings.Join(values, "|"))
	}
	if err := rows.Err(); err != nil {
		f.Fatal(err)
	}
	return strings.Join(lines, "\n")
}

// load imports text into t, which is made afresh from columns or, with none, dropped.
func (f fixture) load(columns, text string, o Options) error {
	f.Helper()
	if f.query("DROP TABLE IF EXISTS t"); columns != "" {
		f.query("CREATE TABLE t (" + columns + ")")
	}
	_, err := Import{Options: o, Table: "t", Path: "-", Stdin: strings.NewReader(text), TempDir: f.TempDir(), Log: io.Discard}.Run(f.Context(), f.db)
	return err
}

func (f fixture) types() string {
	return strings.ReplaceAll(f.query("SELECT column_type FROM information_schema.columns WHERE table_schema = 'main' AND table_name = 't' ORDER BY ordinal_position"), "\n", " ")
}

const (
	people = "id INT PRIMARY KEY, full_name VARCHAR(20), born DATE, owed DECIMAL(8,2), zip CHAR(5)"
	clean  = "id,full_name,born,owed,zip\n1,Zoë Roß,1984-03-25,1234.50,01067\n2,\"Li, \"\"Al\"\"\nJr\",1990-12-01,-7.25,\n"
	loaded = "1|Zoë Roß|1984-03-25|1234.50|01067\n2|Li, \"Al\"\nJr|1990-12-01|-7.25|NULL"
)

func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func encode(e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return encoded
}

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	if _, err := w.Write([]byte(text)); err != nil || w.Close() != nil {
		panic(err)
	}
	return b.String()
}

func TestWaysOfSavingGiveTheSameRows(t *testing.T) {
	f := open(t)
	for name, c := range map[string]struct {
		text string
		Options
	}{
		"clean":               {text: clean},
		"byte-order mark":     {text: byteOrderMark + clean},
		"UTF-16":              {text: encode(utf16LE, byteOrderMark+clean)},
		"UTF-16 without mark": {text: encode(utf16LE, clean)},
		"big-endian, gzipped": {text: zipped(encode(utf16BE, clean))},
		"code page":           {encode(charmap.Windows1252, clean), Options{Encoding: "cp1252"}},
		"CRLF":                {text: edit("\n", "\r\n")},
		"CR":                  {text: edit("\n", "\r")},
		"no last line end":    {text: strings.TrimSuffix(clean, "\n")},
		"separate accents":    {text: edit("ë", "e\u0308")},
		"empty rows":          {text: "\n" + edit("067\n", "067\n  \n,,,,\n") + ",,,,\n\n\x1a"},
		"title":               {text: "Debts,,,,\nAs of,2024-01-31\n,,,,\n" + clean},
		"long title":          {text: "Debts\nof the club\nby name\nin euros\n" + clean},
		"short row":           {edit("25,\n", "25\n"), Options{Pad: true}},
		"sep line":            {text: "sep=~\n" + edit(", ", ", ", ",", "~")},
		"tabs":                {text: edit(", ", ", ", ",", "\t")},
		"spaces":              {text: edit(", ", ", ", ",", " , ")},
		"header spelling":     {text: edit("id,full_name", "ID , Full Name")},
		"trailing delimiters": {text: edit("zip\n", "zip,\n", "067\n", "067,\n", ",\n", ",,\n")},
		"the same, in rows":   {text: edit("067\n", "067,\n", ",\n", ",,\n")},
		"all quoted":          {text: edit("1,Zoë Roß,1984-03-25,1234.50,01067", `"1","Zoë Roß","1984-03-25","1234.50","01067"`, "2,", `"2",`, "1990-12-01,-7.25,", `"1990-12-01","-7.25",""`)},
		"German":              {text: edit(", ", ", ", ",", ";", "1234.50", "1.234,50", "7.25", "7,25", "1984-03-25", "25.03.1984", "1990-12-01", "01.12.1990")},
		"French":              {text: edit(", ", ", ", ",", ";", "1234.50", "1\u202f234,50", "-7.25", "\u22127,25")},
		"American":            {text: edit("1234.50", `"1,234.50"`, "-7.25", "(7.25)", "1984-03-25", "3/25/1984", "1990-12-01", "12/1/1990")},
		"names of months":     {text: edit("1984-03-25", `"March 25th, 1984"`, "1990-12-01", "1-DEC-1990")},
		"short years":         {edit("1984-03-25", "25/03/84", "1990-12-01", "01/12/90"), Options{FirstYear: 1950}},
		"serial dates":        {edit("1984-03-25", "30766", "1990-12-01", "33208"), Options{Dates: "serial"}},
		"currency":            {edit("1234.50", "$1234.50", "-7.25", "-$7.25"), Options{Units: []string{"$"}}},
		"placeholder":         {edit("25,\n", "25,n/a\n"), Options{Nulls: []string{"n/a"}}},
		"escapes":             {edit(`""Al""`+"\n", `\"Al\"\n`, "25,\n", "25,\\N\n"), Options{Escapes: true}},
		"totals":              {clean + "Total,,,1227.25,\n", Options{SkipLines: Lines{{5, 5}}}},
		"no header":           {edit("id,full_name,born,owed,zip\n", ""), Options{NoHeader: true}},
	} {
		for _, columns := range []string{people, ""} {
			if err := f.load(columns, c.text, c.Options); err != nil {
				t.Errorf("%s into (%s): %v", name, columns, err)
			} else if got := f.query("SELECT * FROM t ORDER BY 1"); got != loaded {
				t.Errorf("%s into (%s): got\n%s", name, columns, got)
			}
		}
	}
}

func TestRefusalsNameThePlaceAndLoadNothing(t *testing.T) {
	f := open(t)
	const either = "either"
	for _, c := range []struct{ columns, text, place, remedy string }{
		{either, encode(charmap.Windows1252, clean), "line 2, column 2", `--encoding windows-1252 if it should read "Zoë Roß"`},
		{either, edit("Jr", "J\xe9"), "line 3, column 2", "unlike the rest"},
		{either, edit("1984-03-25", "01/02/1984"), "line 2, column 3 (born)", "--dates dmy to read it as 1984-02-01, or --dates mdy to read it as 1984-01-02"},
		{either, edit("1984-03-25", "25/03/1984", "1990-12-01", "12/31/1990"), "line 4, column 3", `another style than "25/03/1984" on line 2`},
		{either, edit("1984-03-25", "25/03/84"), "line 2, column 3", "--first-year"},
		{either, edit(", ", ", ", ",", ";", "1234.50", "1.234", "-7.25", "7"), "line 2, column 4 (owed)", "--decimal comma to read it as 1234"},
		{either, edit("1234.50", `"1,234"`, "-7.25", "7"), "line 2, column 4", "--decimal point to read it as 1234"},
		{either, edit("-7.25", "#DIV/0!"), "line 4, column 4", "--null '#DIV/0!'"},
		{either, edit("1234.50", "5 kg", "-7.25", "6 kg"), "line 2, column 4", "--unit kg"},
		{either, clean + "Total,,,1227.25,\n", "line 5, column 1", "--skip-lines 5"},
		{either, clean + "3,Bo\n", "line 5, column 3", "--skip-lines 5"},
		{either, clean + "3,Bo,,1,5,x\n", "line 5, column 6", "quote any value"},
		{either, clean + "3,\"Bo,,,\n4,,,,\n", "line 5, column 2", "not closed"},
		{either, clean + "3,\"Bo\" B,,,\n", "line 5, column 2", "--no-quotes"},
		{either, clean + clean, "line 5", "the header is repeated"},
		{either, edit("zip\n", "ID\n"), "line 1, column 5", "--columns"},
		{either, edit(",born,", ",,"), "line 2, column 3", "--columns"},
		{either, "\n\n", "", "the file is empty"},
		{either, "PK\x03\x04", "", "workbook"},
		{either, zipped(clean)[:60], "", "unexpected EOF"},
		{"", "a,b;c\nd,e;f\n", "line 1", "--delimiter"},
		{"", "1,a\n2,b\n", "line 1, column 1", "--no-header"},
		{"", "tags,kg\n\"1,2\",1.250\n", "line 2, column 2", "--decimal"},
		{"", "price\n1,5\n2,5\n", "line 2, column 1", "--delimiter"},
		{"", "a,b\n", "", "no rows"},
		{people, edit("born", "birthday"), "line 1, column 3 (birthday)", "left to fill: born"},
		{either, edit("1984-03-25", "30766", "1990-12-01", "33208"), "line 2, column 3", "--dates serial"},
		{people, edit("1984-03-25", "1984-02-30"), "line 2, column 3", "is not a date"},
		{people, edit("1984-03-25", "1984-03-25 10:00"), "line 2, column 3", "--round"},
		{people, edit("-7.25", "7.255"), "line 4, column 4", "--round"},
		{people, "Title\n\n" + clean + "\n3,Bo,,,123456\n", "line 8, column 5 (zip)", "Data too long"},
		{people, clean + "\n,Bo,,,\n", "line 6, column 1 (id)", "NULL"},
		{people, clean + "\n1,Bo,,,\n", "line 6", "Duplicate entry '1'"},
	} {
		tables := []string{c.columns}
		if c.columns == either {
			tables = []string{people, ""}
		}
		for _, columns := range tables {
			err := f.load(columns, c.text, Options{})
			if err == nil || !strings.Contains(err.Error(), c.place) || !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(c.remedy)) {
				t.Errorf("%q into (%s):\n got %v\nwant %s ... %s", c.text, columns, err, c.place, c.remedy)
			}
			if columns == "" && f.query("SHOW TABLES") != "" || columns != "" && f.query("SELECT COUNT(*) FROM t") != "0" {
				t.Errorf("%q into (%s) left something", c.text, columns)
			}
		}
	}
}

func TestInferredTypesLoseNothing(t *testing.T) {
	f := open(t)
	for _, c := range []struct{ values, typeName, want string }{
		{"1 -20 NULL", "bigint", "1 -20 NULL"},
		{"1 007", "varchar(255)", "1 007"},
		{"4111111111111111 1", "varchar(255)", "4111111111111111 1"},
		{"+4930123456 +4930654321", "varchar(255)", "+4930123456 +4930654321"},
		{"192.168.100.200 172.116.100.101", "varchar(255)", "192.168.100.200 172.116.100.101"},
		{"12E3 45E1", "varchar(255)", "12E3 45E1"},
		{"12 12a 7", "varchar(255)", "12 12a 7"},
		{"0.1 1.25E+2 3.5e-3", "decimal(18,4)", "0.1000 125.0000 0.0035"},
		{"1.234 2.345", "decimal(18,3)", "1.234 2.345"},
		{"12345678901234567890.123456789", "decimal(38,9)", "12345678901234567890.123456789"},
		{"1.5e-200", "double", "1.5e-200"},
		{"1'234.5 1,23,456.0", "decimal(18,1)", "1234.5 123456.0"},
		{"TRUE false", "tinyint", "1 0"},
		{"2024/1/31 2024-02-01T10:00:00.25+02:00", "datetime(2)", "2024-01-31 2024-02-01T08:00:00.25Z"},
		{"1:02:03pm 12:00:00AM", "time", "13:02:03 00:00:00"},
		{`a\b \N NULL`, "varchar(255)", `a\b \N NULL`},
		{strings.Repeat("x", 256), "text", strings.Repeat("x", 256)},
	} {
		text := "n,v\n"
		for i, v := range strings.Fields(c.values) {
			text += fmt.Sprintf("%d,\"%s\"\n", i, v)
		}
		if err := f.load("", text, Options{}); err != nil {
			t.Errorf("%s: %v", c.values, err)
		} else if got := strings.ReplaceAll(f.query("SELECT v FROM t ORDER BY n"), "\n", " "); got != c.want || !strings.HasPrefix(f.types(), "bigint "+c.typeName) {
			t.Errorf("%s: got %s as %s", c.values, got, f.types())
		}
	}
}

func TestMatching(t *testing.T) {
	f := open(t)
	for _, c := range []struct {
		columns, text, want string
		Options
	}{
		{"a INT, b TEXT", "B,spare,A\nx,y,1\n", "1|x", Options{}},
		{"id INT AUTO_INCREMENT PRIMARY KEY, a INT, b INT DEFAULT 7", "a\n5\n", "1|5|7", Options{}},
		{"a INT, b TEXT", "1,x\n2,b\n", "1|x\n2|b", Options{}},
		{"a INT, b TEXT", "p,q,r\nx,y,1\n", "1|x", Options{Columns: []string{"b", "-", "a"}}},
		{"a TEXT NOT NULL, b TEXT, c TEXT, d TEXT", "a,b,c,d\n,,\"\",\" x\"\n", "|NULL|| x", Options{}},
		{"a INT, b DECIMAL(3,1), c BOOL", "a,b,c\n12.0,1.25,Yes\n", "12|1.3|1", Options{Round: true}},
		{"", "a;b;c;d\n1.234;0,5;1/2/2024;31/1/2024\n", "1234|0.5|2024-02-01|2024-01-31", Options{}},
		{"", ",2023,2024\nx,1,2\n", "x|1|2", Options{Header: 1}},
		{"", "a,b\n1.10,1.1\n", "1.10|1.1", Options{Text: []string{"A"}}},
		{"", "a` INT); DROP TABLE t; --,b'?\n1,2\n", "1|2", Options{Delimiter: ","}},
	} {
		if err := f.load(c.columns, c.text, c.Options); err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if got := f.query("SELECT * FROM t"); got != c.want {
			t.Errorf("%q: got %q, want %q", c.text, got, c.want)
		}
	}
}

func TestTheLastLineDecides(t *testing.T) {
	f := open(t)
	if err := f.load("", "n,day\n"+strings.Repeat("1,1/2/2024\n", 20_000)+"0.5,1/13/2024\n", Options{}); err != nil {
		t.Fatal(err)
	}
	if got := f.query("SELECT SUM(n), MIN(day) FROM t"); got != "20000.5|2024-01-02" {
		t.Errorf("got %s", got)
	}
}

func TestTblKeepsItsText(t *testing.T) {
	f := open(t)
	path := filepath.Join(t.TempDir(), "part.TBL.gz")
	if err := os.WriteFile(path, []byte(zipped("a|\"b, c |1.250|\nd| e|2|\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	for range 2 { // the first creates the table
		if n, err := (Import{Table: "main.t", Path: path, Log: io.Discard}).Run(t.Context(), f.db); n != 2 || err != nil {
			t.Fatal(n, err)
		}
	}
	if got := f.query("SELECT *, COUNT(*) FROM t GROUP BY 1, 2, 3 ORDER BY 1"); got != "a|\"b, c |1.250|2\nd| e|2.000|2" {
		t.Errorf("got %q", got)
	}
}

func TestWaitingForInputCanBeInterrupted(t *testing.T) {
	f := open(t)
	in, feed := io.Pipe()
	defer feed.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		fmt.Fprintln(feed, "a,b")
		cancel()
	}()
	if _, err := (Import{Table: "t", Path: "-", Stdin: in, TempDir: t.TempDir(), Log: io.Discard}).Run(ctx, f.db); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestDigitsAreNotTakenForTheBytesOfABit(t *testing.T) {
	err := open(t).load("id INT, flags BIT(8)", "id,flags\n1,5\n", Options{})
	if err == nil || !strings.Contains(err.Error(), "may spell a BIT") {
		t.Errorf("got %v", err)
	}
}
