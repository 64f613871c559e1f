package tpchgen

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
)

func TestKeyRangesAreNarrowAndAnywhere(t *testing.T) {
	w, r := Workload{Scale: 10}, newRandom()
	between := regexp.MustCompile(`key BETWEEN (\d+ AND \d+)`)
	lowerHalf := 0
	for turn := range 500 {
		q, keys, want := w.keyRange(r, turn), 2_000_000, 1
		switch q.Name {
		case "Q05":
			keys = 60_000_000
		case "Q11":
			want = 2
		}
		found := between.FindAllStringSubmatch(q.Text, -1)
		if len(found) != want || strings.Contains(q.Text, "o_orderdate <") {
			t.Fatal(q.Text)
		}
		var first, last int
		_, err := fmt.Sscanf(found[0][1], "%d AND %d", &first, &last)
		if err != nil || first < 1 || last > keys || last-first+1 < keys/6000 || last-first > keys/600 {
			t.Fatal(q.Text, err)
		}
		lowerHalf += 1 - 2*first/keys
	}
	if lowerHalf < 200 || lowerHalf > 300 {
		t.Errorf("%d of 500 ranges are in the lower half", lowerHalf)
	}
}

func TestDatesFollowZipf(t *testing.T) {
	const draws, harmonic75 = 1000, 4.9014
	w, r, months := Workload{Scale: 1}, newRandom(), map[string]float64{}
	for turn := range draws {
		q := w.zipfDate(r, turn)
		_, date, _ := strings.Cut(q.Text, "l_shipdate >= DATE '")
		if strings.Count(q.Text, "l_shipdate") != 2 || !strings.Contains(date, "'1' MONTH") {
			t.Fatal(q.Text)
		}
		months[date[:7]]++
	}
	for month, rank := range map[string]float64{"1998-07": 1, "1998-06": 2, "1997-10": 10} {
		if want := draws / harmonic75 / rank; math.Abs(months[month]-want) > 3*math.Sqrt(want) {
			t.Errorf("%s is drawn %v times, want about %.0f", month, months[month], want)
		}
	}
}
