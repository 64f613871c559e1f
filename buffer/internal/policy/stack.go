package policy

import (
	"math"

	"github.com/tacetdb/tacet/device"
)

// stack is Mattson's LRU stack, in groups of equal size whose pages count as equally
// deep. A page of depth d, from 1, is in every LRU pool of d groups or more.
//
// A page that is taken out leaves a hole, and the pages below do not rise: a pool
// that evicted them does not get them back. The next push stops at the first hole.
type stack struct {
	groups    *pageLists
	groupSize int
}

// bottomless is the depth of a page that is not in the stack.
const bottomless = math.MaxInt16

func newStack(groups, groupSize int) stack { return stack{newPageLists(groups), groupSize} }

// depth also returns the note that the page was pushed with.
func (s stack) depth(page device.PageID) (depth, note int) {
	if n, ok := s.groups.find(page); ok {
		return s.groups.listOf(n) + 1, int(s.groups.nodes[n].note)
	}
	return bottomless, 0
}

// push puts a page on top, and returns the depth that it had.
func (s stack) push(page device.PageID, note int) (depth int) {
	l := s.groups
	n, ok := l.find(page)
	if ok {
		depth = l.listOf(n) + 1
		l.move(n, 0)
	} else {
		depth, n = bottomless, l.add(page, 0)
	}
	l.nodes[n].note = int16(note)
	for g := 0; l.lengths[g] > s.groupSize; g++ {
		if g+1 == len(l.lengths) {
			l.drop(l.oldest(g))
			break
		}
		l.move(l.oldest(g), g+1)
	}
	return depth
}

func (s stack) remove(page device.PageID) {
	if n, ok := s.groups.find(page); ok {
		s.groups.drop(n)
	}
}

// A sample is one page in every 2^n, always the same ones. A stack of those pages
// alone, 2^n times smaller, has about one in 2^n of the misses.
type sample uint

// sampleFor returns the sample that scales a pool down to at most limit frames.
func sampleFor(frames, limit int) (s sample) {
	for frames>>s > limit {
		s++
	}
	return s
}

// has uses Fibonacci hashing, which spreads consecutive ids evenly.
func (s sample) has(page device.PageID) bool { return uint64(page*0x9e3779b9)>>(32-s) == 0 }
