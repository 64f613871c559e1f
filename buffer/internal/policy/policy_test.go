package policy

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func anyFrame(FrameID) bool { return true }

// misses runs the reference string on three frames and returns its page faults.
func misses(t *testing.T, name string, pages []int) (count int) {
	p, err := New(name, 3)
	if err != nil {
		t.Fatal(err)
	}
	var held []int
	for _, page := range pages {
		if f := slices.Index(held, page); f >= 0 {
			p.Touch(FrameID(f))
			continue
		}
		count++
		f := FrameID(len(held))
		if f < 3 {
			held = append(held, 0)
		} else {
			f, _ = p.Victim(anyFrame)
			p.Remove(f)
		}
		held[f] = page
		p.Admit(f, false)
	}
	return count
}

// textbookClock is Clock as an array and a hand.
func textbookClock(pages []int) (count int) {
	held, referenced, hand := [3]int{-1, -1, -1}, [3]bool{}, 0
	for _, page := range pages {
		if f := slices.Index(held[:], page); f >= 0 {
			referenced[f] = true
			continue
		}
		for ; referenced[hand]; hand = (hand + 1) % 3 {
			referenced[hand] = false
		}
		held[hand], hand = page, (hand+1)%3
		count++
	}
	return count
}

func TestLRUOnBeladysReferenceString(t *testing.T) {
	if got := misses(t, "lru", []int{1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5}); got != 10 {
		t.Errorf("%d misses, want 10", got)
	}
}

func TestClockAgreesWithTheArrayAndHand(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pages := make([]int, 5000)
	for i := range pages {
		pages[i] = r.IntN(1 + r.IntN(8))
	}
	if got, want := misses(t, "clock", pages), textbookClock(pages); got != want {
		t.Errorf("%d misses, want %d", got, want)
	}
}

func TestOrderPredictsTheVictims(t *testing.T) {
	const frames = 40
	for _, name := range Names() {
		r := rand.New(rand.NewPCG(3, 4))
		p, _ := New(name, frames)
		for f := range FrameID(frames) {
			p.Admit(f, r.IntN(4) == 0)
			p.Touch(FrameID(r.IntN(int(f) + 1)))
		}
		order := slices.Collect(p.Order())
		if len(order) != frames {
			t.Fatalf("%s: order has %d frames", name, len(order))
		}
		busy := order[0]
		for _, want := range order[1:] {
			got, ok := p.Victim(func(f FrameID) bool { return f != busy })
			if !ok || got != want {
				t.Fatalf("%s: victim %d, want %d", name, got, want)
			}
			p.Remove(got)
		}
		if _, ok := p.Victim(func(f FrameID) bool { return f != busy }); ok {
			t.Errorf("%s: chose the busy frame", name)
		}
	}
}
