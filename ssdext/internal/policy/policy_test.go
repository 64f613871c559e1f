package policy

import (
	"bufio"
	"compress/gzip"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/internal/outside"
)

// A driver uses a policy as the tier does, without any pages.
type driver struct {
	Policy
	Env
}

func newDriver(name string, slots int, future []device.PageID) driver {
	env := Env{Directory: NewDirectory(slots), Temperatures: &Temperatures{ScanWeight: 0.25}, Future: future}
	for s := range Slot(slots) {
		env.Directory.Free(s)
	}
	return driver{New(name, env), env}
}

func (d driver) holds(page device.PageID) bool { return d.Directory.Lookup(page) != None }

func (d driver) evict(s Slot) {
	d.Remove(s)
	d.Directory.Remove(s)
	d.Directory.Free(s)
}

func (d driver) offer(page device.PageID) (admitted bool) {
	if d.Directory.free == None {
		victim := d.Victim()
		if !d.Prefers(page, false, victim) {
			return false
		}
		d.evict(victim)
	}
	s := d.Directory.Take()
	d.Directory.Insert(page, s)
	d.Insert(s)
	return true
}

func (d driver) read(page device.PageID) (hit bool) {
	if d.Requested(page, false); d.holds(page) {
		d.Touch(d.Directory.Lookup(page))
		return true
	}
	d.offer(page)
	return false
}

func skewed(seed uint64, pages, reads int) (trace []device.PageID) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range reads {
		trace = append(trace, device.PageID(random.IntN(1+random.IntN(pages))))
	}
	return trace
}

// modelHits is each policy as a textbook has it, on a slice with the oldest page first.
func modelHits(name string, slots int, trace []device.PageID) (hits []bool) {
	var cache []device.PageID
	referenced := map[device.PageID]bool{}
	for now, page := range trace {
		i := slices.Index(cache, page)
		if hits = append(hits, i >= 0); i >= 0 {
			if referenced[page] = true; name == "lru" {
				cache = append(slices.Delete(cache, i, i+1), page)
			}
			continue
		}
		for name == "clock" && len(cache) == slots && referenced[cache[0]] {
			referenced[cache[0]], cache = false, append(cache[1:], cache[0])
		}
		if cache, referenced[page] = append(cache, page), false; len(cache) <= slots {
			continue
		}
		victim := 0
		if name == Optimal {
			distance := func(i int) uint { return uint(slices.Index(trace[now+1:], cache[i])) } // never is farthest
			for i := range cache {
				if distance(i) > distance(victim) {
					victim = i
				}
			}
		}
		cache = slices.Delete(cache, victim, victim+1)
	}
	return hits
}

func TestPoliciesAgreeWithTheirModels(t *testing.T) {
	for _, name := range []string{"lru", "fifo", "clock", Optimal} {
		for _, slots := range []int{1, 2, 7, 40} {
			trace := skewed(uint64(slots), 3*slots, 3000)
			d := newDriver(name, slots, trace)
			for i, want := range modelHits(name, slots, trace) {
				if got := d.read(trace[i]); got != want {
					t.Fatalf("%s with %d slots: read %d hit is %v", name, slots, i, got)
				}
			}
		}
	}
}

func oltpTrace(t *testing.T) (trace []device.PageID) {
	file, err := os.Open("../../../../shared/traces/oltp.lis.gz")
	if err != nil {
		outside.Missing(t, "the trace oltp.lis.gz")
	}
	defer func() { _ = file.Close() }()
	text, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(text); lines.Scan(); {
		first, _, _ := strings.Cut(lines.Text(), " ") // each line is one page
		page, err := strconv.Atoi(first)
		if err != nil {
			t.Fatal(err)
		}
		trace = append(trace, device.PageID(page))
	}
	return trace
}

// The figures are Megiddo and Modha's. Their OPT must admit every page, so ours does a little better.
func TestPublishedHitRatios(t *testing.T) {
	trace := oltpTrace(t)
	for _, c := range []struct {
		name       string
		slots      int
		want, near float64
	}{
		{"lru", 1000, 32.83, 0.005}, {"lru", 15000, 64.63, 0.005},
		{"arc", 1000, 38.93, 0.1}, {"arc", 5000, 55.25, 0.1}, {"arc", 15000, 65.40, 0.1},
		{Optimal, 1000, 53.61, 0.02}, {Optimal, 15000, 75.13, 0.02},
	} {
		d, hits := newDriver(c.name, c.slots, trace), 0
		for _, page := range trace {
			if d.read(page) {
				hits++
			}
		}
		got := 100 * float64(hits) / float64(len(trace))
		if t.Logf("%s with %d slots: %.3f%%", c.name, c.slots, got); math.Abs(got-c.want) > c.near {
			t.Errorf("want %.2f%%", c.want)
		}
	}
}

// The tier removes slots that are not victims, when they are damaged or outdated.
func TestAnySlotMayBeRemoved(t *testing.T) {
	for _, name := range Names() {
		for _, slots := range []int{1, 2, 30} {
			d, random := newDriver(name, slots, nil), rand.New(rand.NewPCG(1, 0))
			for _, page := range skewed(1, 4*slots, 5000) {
				if page *= 11; d.holds(page) && random.IntN(3) == 0 {
					d.evict(d.Directory.Lookup(page))
				} else {
					d.read(page)
				}
			}
			for s := d.Victim(); s != None; s = d.Victim() {
				d.evict(s)
			}
			for page := range device.PageID(44 * slots) {
				if d.holds(page) {
					t.Fatalf("%s with %d slots has lost track of page %d", name, slots, page)
				}
			}
		}
	}
}

func TestDirectoryAndHeapAgreeWithMaps(t *testing.T) {
	const slots = 50
	directory, h, random := NewDirectory(slots), newHeap[int32](slots), rand.New(rand.NewPCG(1, 0))
	pages, keys := map[Slot]device.PageID{}, map[Slot]int32{}
	for step := range 5000 {
		s, key := Slot(random.IntN(slots)), random.Int32N(1000)
		switch page, used := pages[s]; {
		case !used:
			pages[s], keys[s] = device.PageID(step)<<uint(s%3*8)|1<<31*device.PageID(s%2), key
			if directory.Lookup(pages[s]) != None {
				delete(pages, s)
				continue
			}
			directory.Insert(pages[s], s)
			h.push(s, key)
		case step%2 == 0:
			keys[s] = key
			h.update(s, key)
		default:
			delete(pages, s)
			directory.Remove(s)
			if h.remove(s); directory.Lookup(page) != None {
				t.Fatalf("step %d: page %d is still there", step, page)
			}
		}
		for s, page := range pages {
			if directory.Lookup(page) != s || keys[s] < keys[h.top()] {
				t.Fatalf("step %d: slot %d is not found, or is below the top", step, s)
			}
		}
	}
}
