package tpch

import (
	"bufio"
	"compress/gzip"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/tpchgen"
)

// sharedFile opens a file of the reference data: dbgen's output at scale 0.01, and its answers.
func sharedFile(t *testing.T, name string) io.Reader {
	f, err := os.Open(filepath.Join("../../../shared/tpch", name))
	if err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatal(err)
		}
		t.Skipf("no TPC-H reference data: %v", err)
	}
	t.Cleanup(func() { _ = f.Close() })
	if !strings.HasSuffix(name, ".gz") {
		return f
	}
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		t.Fatal(err)
	}
	return unzipped
}

func split(r io.Reader, separator string) (rows [][]string) {
	for lines := bufio.NewScanner(r); lines.Scan(); {
		rows = append(rows, strings.Split(lines.Text(), separator))
	}
	return rows
}

// profile is a column's distinct values, and the mean and deviation of its numbers or lengths.
func profile(rows [][]string, column int) (distinct, mean, deviation float64) {
	seen, squares := map[string]bool{}, 0.0
	for _, row := range rows {
		seen[row[column]] = true
		x, err := strconv.ParseFloat(row[column], 64)
		if err != nil {
			x = float64(len(row[column]))
		}
		mean, squares = mean+x/float64(len(rows)), squares+x*x/float64(len(rows))
	}
	return float64(len(seen)), mean, math.Sqrt(max(squares-mean*mean, 0))
}

func TestRowsAreDistributedLikeDbgens(t *testing.T) {
	w := tpchgen.Workload{Scale: 0.01, Seed: 1}
	for _, table := range tpchgen.Tables {
		ours, theirs := split(w.Rows(table, func(int) {}), "|"), split(sharedFile(t, "sf0.01/"+table.Name+".tbl.gz"), "|")
		if len(ours[0]) != len(theirs[0]) || math.Abs(float64(len(ours))/float64(len(theirs))-1) > 0.02 {
			t.Fatalf("%s: %d rows of %d columns, dbgen %d of %d", table.Name, len(ours), len(ours[0]), len(theirs), len(theirs[0]))
		}
		for c := range ours[0] {
			distinct, mean, deviation := profile(ours, c)
			wantDistinct, wantMean, wantDeviation := profile(theirs, c)
			if table.Name == "orders" && c == 6 {
				wantDistinct = 10 // dbgen keeps 1,000 clerks below scale 1; the specification scales them
			}
			chance := 5*wantDeviation/math.Sqrt(float64(len(ours))) + 0.003*wantMean
			if math.Abs(distinct/wantDistinct-1) > 0.1 || math.Abs(mean-wantMean) > chance || math.Abs(deviation-wantDeviation) > chance+1e-3 {
				t.Errorf("%s, column %d: %v distinct, mean %.2f ± %.2f; dbgen %v, %.2f ± %.2f",
					table.Name, c, distinct, mean, deviation, wantDistinct, wantMean, wantDeviation)
			}
		}
	}
}
