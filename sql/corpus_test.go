package sql_test

import (
	"bufio"
	"compress/gzip"
	"crypto/md5"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/sql"
)

var (
	corpusDir  = flag.String("corpus.dir", "../../shared/sqllogictest", "`directory` of the files for TestCorpus, gzipped or not")
	corpusShow = flag.Int("corpus.show", 5, "failures to print for each file of TestCorpus")
)

// record is a statement or a query in the sqllogictest format of the SQLite project.
type record struct {
	line    int
	header  []string // statement ok, or: query TYPES SORT
	text    string
	results []string
}

// readRecords returns the records that apply to the engine "mysql".
func readRecords(in io.Reader) (records []record, err error) {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, 1<<24)
	var r record
	var skip, inResults bool
	for number := 1; ; number++ {
		more := lines.Scan()
		switch line, words := lines.Text(), strings.Fields(lines.Text()); {
		case len(words) == 0:
			if r.header != nil && !skip {
				if r.header[0] == "halt" {
					return records, nil
				}
				records = append(records, r)
			}
			r, skip, inResults = record{}, false, false
		case inResults:
			r.results = append(r.results, line)
		case line == "----":
			inResults = true
		case r.header != nil:
			r.text += line + "\n"
		case words[0] == "skipif" || words[0] == "onlyif":
			skip = skip || (words[1] == "mysql") == (words[0] == "skipif")
		case line[0] != '#' && words[0] != "hash-threshold":
			r.line, r.header = number, words
		}
		if !more {
			return records, lines.Err()
		}
	}
}

// render writes a value as the corpus's own driver does for a column of type I, R or T.
func render(v sql.Value, column byte) string {
	switch text := v.String(); {
	case v.Kind() == sql.KindNull:
		return "NULL"
	case column == 'R':
		return strconv.FormatFloat(v.Float(), 'f', 3, 64)
	case column == 'I' && v.Kind() != sql.KindInt:
		return strconv.FormatInt(int64(v.Float()), 10)
	case text == "":
		return "(empty)"
	default:
		return strings.Map(func(r rune) rune {
			if r < ' ' || r > '~' {
				return '@'
			}
			return r
		}, text)
	}
}

// check runs a record, and returns what was wrong with the outcome.
func (r record) check(c *client) error {
	if r.header[0] == "statement" {
		if _, err := c.try(r.text); (err == nil) != (r.header[1] == "ok") {
			return fmt.Errorf("want %s, got %w", r.header[1], err)
		}
		return nil
	}
	rows, err := r.query(c)
	if err != nil {
		return err
	}
	if slices.Contains(r.header, "rowsort") {
		slices.SortFunc(rows, slices.Compare)
	}
	values := slices.Concat(rows...)
	if slices.Contains(r.header, "valuesort") {
		slices.Sort(values)
	}
	hashed := fmt.Sprintf("%d values hashing to %x", len(values), md5.Sum([]byte(strings.Join(values, "\n")+"\n")))
	if !slices.Equal(values, r.results) && !slices.Equal([]string{hashed}, r.results) {
		return fmt.Errorf("got %d values: %.200s\nwant %.200s", len(values), fmt.Sprint(values), fmt.Sprint(r.results))
	}
	return nil
}

func (r record) query(c *client) (rows [][]string, err error) {
	result, err := c.Run(c.t.Context(), r.text)
	if err != nil {
		return nil, err
	}
	defer result.Close()
	columns := r.header[1]
	if len(result.Columns()) != len(columns) {
		return nil, fmt.Errorf("got %d columns, want %d", len(result.Columns()), len(columns))
	}
	for result.Next() {
		row := make([]string, len(columns))
		for i := range row {
			row[i] = render(result.Value(i), columns[i])
		}
		rows = append(rows, row)
	}
	return rows, result.Err()
}

func readCorpusFile(path string) ([]record, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if !strings.HasSuffix(path, ".gz") {
		return readRecords(f)
	}
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		return nil, err
	}
	return readRecords(unzipped)
}

// TestCorpus has a subtest for each file. With -short, it runs only every 50th query.
func TestCorpus(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(*corpusDir, "*.test*"))
	if len(paths) == 0 {
		if os.Getenv("CI") == "true" {
			t.Fatalf("no sqllogictest files in %s", *corpusDir)
		}
		t.Skipf("no sqllogictest files in %s: name their directory with -corpus.dir", *corpusDir)
	}
	for _, path := range paths {
		name, _, _ := strings.Cut(filepath.Base(path), ".")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			records, err := readCorpusFile(path)
			if err != nil || len(records) == 0 {
				t.Fatalf("%d records: %v", len(records), err)
			}
			f := newFixture(t, 0)
			if _, err := f.try("SET sql_mode = 'STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO'"); err != nil {
				t.Error(err)
			}
			ran, failed := 0, 0
			for i, r := range records {
				if testing.Short() && r.header[0] == "query" && i%50 != 0 {
					continue
				}
				ran++
				if err := r.check(f.client); err != nil {
					if failed++; failed <= *corpusShow {
						t.Errorf("line %d: %.1000s%v", r.line, r.text, err)
					}
					t.Fail()
				}
			}
			t.Logf("%d of %d records passed", ran-failed, ran)
		})
	}
}
