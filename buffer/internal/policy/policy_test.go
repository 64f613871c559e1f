package policy

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
)

// Every policy, under any sequence of the pool's calls, lists each frame once and
// offers any frame that is evictable.
func TestPoliciesKeepEveryFrame(t *testing.T) {
	for _, spec := range append(Names(), Optimal, "cflru:window=100", "cfdc:window=0", "fd-buffer:clean=clock:dirty=fifo:cost=paper") {
		for _, n := range []int{1, 2, 40} {
			random := rand.New(rand.NewPCG(3, uint64(n)))
			frames := make([]Frame, n)
			inner, err := New(spec, Env{Frames: frames, Future: []device.PageID{1}, Costs: func() (_, _ time.Duration) { return 10, 30 }})
			if err != nil {
				t.Fatal(err)
			}
			p := WithColdEnd(inner, frames)
			for step := range 5000 {
				f := FrameID(random.IntN(n))
				switch action := random.IntN(5); {
				case step < n || action == 0:
					page := device.PageID(random.IntN(5 * n))
					p.Missed(page, random.IntN(2) == 0)
					if step < n {
						f = FrameID(step)
					} else if got, ok := p.Victim(func(g FrameID) bool { return g == f }); !ok || got != f {
						t.Fatalf("%s: the victim is %d, %v; only %d is evictable", spec, got, ok, f)
					} else {
						p.Remove(f)
					}
					frames[f] = Frame{Page: page}
					p.Enter(f, Entry(random.IntN(6)%4%3))
				case action == 1:
					frames[f].Dirty = true
					p.Dirtied(f)
				case action == 2 && frames[f].Dirty:
					frames[f].Dirty = false
					p.Cleaned(f)
				default:
					p.Touch(f)
				}
				order := slices.Sorted(p.Order())
				if want := min(step+1, n); len(order) != want || len(slices.Compact(order)) != want {
					t.Fatalf("%s, step %d: the order is %v", spec, step, order)
				}
			}
			if _, ok := p.Victim(func(FrameID) bool { return false }); ok {
				t.Errorf("%s chose a busy frame", spec)
			}
		}
	}
}

// ARC and FD-Buffer are left out: which list gives the next victim depends on the misses to come.
func TestOrderPredictsTheVictims(t *testing.T) {
	const n = 40
	for _, name := range []string{"clock", "lru", "fifo", "cflru", "lru-wsr"} {
		random := rand.New(rand.NewPCG(3, 4))
		frames := make([]Frame, n)
		p, _ := New(name, Env{Frames: frames})
		for f := range FrameID(n) {
			p.Admit(f)
			touched := FrameID(random.IntN(int(f) + 1))
			if p.Touch(touched); random.IntN(2) == 0 {
				frames[touched].Dirty = true
				p.Dirtied(touched)
			}
		}
		order := slices.Collect(p.Order())
		for _, want := range order[1:] {
			got, ok := p.Victim(func(f FrameID) bool { return f != order[0] })
			if !ok || got != want {
				t.Fatalf("%s: victim %d, want %d", name, got, want)
			}
			p.Remove(got)
		}
	}
}

// Figure 1 of the FD-Buffer paper: a read finds a page at depth d in DLRU alone.
func TestPresentConditions(t *testing.T) {
	s := newTwoStack(8)
	for page := range device.PageID(3) {
		s.write(page)
	}
	s.read(0)
	const m, d = 8, 3
	if depth, least := s.dirty.depth(0); depth != 1 || least != d {
		t.Errorf("in DLRU at depth %d if M_d >= %d", depth, least)
	}
	if depth, least := s.clean.depth(0); depth != 1 || least != m-d+1 {
		t.Errorf("in CLRU at depth %d if M_c >= %d", depth, least)
	}
	s.read(0)
	for c, sum := range s.splits {
		if want := map[bool]tally{true: {2, 0, 2, 3, 0}, false: {2, 1, 0, 3, 0}}[m-c >= d]; sum != want {
			t.Errorf("M_c = %d: %+v, want %+v", c, sum, want)
		}
	}
}

func BenchmarkAdvice(b *testing.B) {
	a := newAdvisor(Env{Frames: make([]Frame, maxGroups*groupPages), settings: parseSettings("", "")})
	for b.Loop() {
		a.advise(0)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/maxGroups, "ns/split")
}
