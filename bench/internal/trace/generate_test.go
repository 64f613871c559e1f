package trace

import (
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/buffer"
)

func generate(t *testing.T, s Spec) *Trace {
	trace, err := s.Generate()
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func skew(t *testing.T, text string) (s Skew) {
	if err := s.Set(text); err != nil {
		t.Fatal(err)
	}
	return s
}

// expectShare allows five standard deviations.
func expectShare(t *testing.T, what string, count, of int, share float64) {
	t.Helper()
	if n := float64(of); math.Abs(float64(count)-n*share) > 5*math.Sqrt(n*share*(1-share))+1 {
		t.Errorf("%s: %d of %d, want a share of %.4f", what, count, of, share)
	}
}

func TestSkewsFollowTheirLaws(t *testing.T) {
	const pages, draws = 20, 100000
	laws := map[string]func(rank float64) float64{
		"uniform": func(float64) float64 { return 1 },
		"80/15":   func(rank float64) float64 { return map[bool]float64{true: 80.0 / 3, false: 20.0 / 17}[rank < 3] },
	}
	for _, s := range []float64{0, 0.01, 0.4, 1 - 1e-12, 1, 1.2, 2, 6, 100, 1e300} {
		laws[fmt.Sprint("zipf:", s)] = func(rank float64) float64 { return math.Pow(rank+1, -s) }
	}
	for name, weight := range laws {
		draw := skew(t, name).sampler(pages, rand.New(rand.NewPCG(1, 1)))
		var counts [pages]int
		for range draws {
			counts[draw()]++
		}
		var total float64
		for rank := range counts {
			total += weight(float64(rank))
		}
		for rank, count := range counts {
			expectShare(t, fmt.Sprint(name, ", rank ", rank), count, draws, weight(float64(rank))/total)
		}
		for _, n := range []uint64{1, 2, 1 << 32} {
			draw := skew(t, name).sampler(n, rand.New(rand.NewPCG(1, 1)))
			for range 1000 {
				if rank := draw(); rank >= n {
					t.Fatalf("%s drew rank %d of %d", name, rank, n)
				}
			}
		}
	}
	for _, bad := range []string{"", "zipf", "zipf:-1", "zipf:nan", "zipf:inf", "80/0", "80/100", "101/5", "80/", "nan/5"} {
		if new(Skew).Set(bad) == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestWhereTheHotPagesLie(t *testing.T) {
	for _, c := range []struct {
		scattered, separate bool
		shared, extents     int
	}{{false, false, 32, 1}, {false, true, 0, 1}, {true, false, 32, 32}, {true, true, 0, 32}} {
		s := Presets()[0].Spec
		s.Pages, s.Reads, s.Writes, s.Scattered, s.Separate = 3200, skew(t, "100/1"), skew(t, "100/2"), c.scattered, c.separate
		read, written, extents, shared := map[int]bool{}, map[int]bool{}, map[int]bool{}, 0
		for op, pages := range generate(t, s).Steps() {
			if page := int(pages[0]); op == buffer.Write {
				written[page] = true
			} else {
				read[page], extents[page/32] = true, true
			}
		}
		for page := range read {
			if written[page] {
				shared++
			}
		}
		if len(read) != 32 || len(written) != 64 || shared != c.shared || len(extents) != c.extents {
			t.Errorf("%+v: %d pages read in %d extents, %d written, %d both", c, len(read), len(extents), len(written), shared)
		}
	}
	for pages := range uint64(40) {
		s := Presets()[0].Spec
		s.Operations, s.Pages, s.Reads, s.Scattered = 2000, pages+1, Skew{}, true
		if got := len(generate(t, s).Distinct()); got != int(s.Pages) {
			t.Errorf("scattering reaches %d of %d pages", got, s.Pages)
		}
	}
}

func TestSequentialRuns(t *testing.T) {
	s := Presets()[0].Spec
	s.Operations, s.Pages, s.SequentialPercent, s.RunLength = 200000, 1<<32, 30, 4
	pages, successors := generate(t, s).Future(), 0
	for i := range pages[1:] {
		if pages[i+1] == pages[i]+1 {
			successors++
		}
	}
	if share := float64(successors) * 4 / 3 / float64(len(pages)); math.Abs(share-0.3) > 0.01 {
		t.Errorf("%.3f of the operations are in runs", share)
	}
}

func TestWriteModels(t *testing.T) {
	for model, share := range map[string]func(epoch int) float64{
		"":    func(int) float64 { return 0.4 },
		"wm1": func(epoch int) float64 { return min(0.4+0.004*float64(epoch), 1) },
		"wm2": func(epoch int) float64 { return []float64{0.4, 0.1}[epoch%2] },
	} {
		s := Presets()[0].Spec
		s.Operations, s.Model, s.Epoch, s.Factor = 160000, model, 1000, 0.25
		writes, i := make([]int, 160), 0
		for op := range generate(t, s).Steps() {
			if op == buffer.Write {
				writes[i/s.Epoch]++
			}
			i++
		}
		for epoch, count := range writes {
			expectShare(t, fmt.Sprint(model, " in epoch ", epoch), count, s.Epoch, share(epoch))
		}
	}
}

// Published figures name a seed, so its trace must not change.
func TestASeedGivesTheSameBytes(t *testing.T) {
	sum := func(seed uint64) uint32 {
		s := Presets()[0].Spec
		s.Seed, s.Writes = seed, skew(t, "zipf:0.8")
		var text strings.Builder
		if err := s.Write(t.Context(), &text); err != nil {
			t.Fatal(err)
		}
		_, lines, _ := strings.Cut(text.String(), "\n")
		if lines != printed(t, generate(t, s)) {
			t.Error("the trace in memory differs from the one written")
		}
		return crc32.ChecksumIEEE([]byte(lines))
	}
	if first, second := sum(1), sum(2); first != 0xd65771f4 || second == first {
		t.Errorf("the checksums are %#x and %#x", first, second)
	}
}
