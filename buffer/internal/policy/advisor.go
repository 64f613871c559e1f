package policy

import (
	"math"
	"time"
)

// advisor is FD-Buffer's policy advisor (section 4.4). After each window of accesses
// it picks the split that would have cost the least, at the asymmetry just measured.
//
// It departs from the paper in three ways. A window is never shorter than minWindow,
// since the overhead budget alone would allow a decision after a handful of misses.
// Earlier windows fade rather than vanish. And the default cost is countedCost.
type advisor struct {
	frames int
	stacks *twoStack
	cost   func(t tally, asymmetry float64) float64
	costs  func() (read, write time.Duration)

	// By split: the tally when this window began, and that of the windows before, fading.
	before, recent []tally

	asymmetry float64 // R
	measures  bool    // or else R was given, and time plays no part
	window    int     // in misses
	misses    int     // of this window so far
}

const (
	// overheadBudget is the paper's q: the share of the I/O time that advising may take.
	overheadBudget = 0.03
	// timePerSplit is an upper bound on the work for one split, which BenchmarkAdvice
	// measures. A clock would make the policy unrepeatable.
	timePerSplit = 100 * time.Nanosecond
	// memory is the weight that a window has in the next.
	memory = 0.75
)

// paperCost is equation 4. It takes misses in the two pools for independent, and
// charges a miss for a write at the rate at which writes miss.
func paperCost(t tally, asymmetry float64) float64 {
	clean, dirty, dirtyWrite := t.rates()
	return clean * dirty * (1 + dirtyWrite*asymmetry)
}

// countedCost is equation 3, with the reads and writes counted.
func countedCost(t tally, asymmetry float64) float64 { return t.misses() + t.pageWrites()*asymmetry }

func newAdvisor(env Env) *advisor {
	a := &advisor{
		frames: len(env.Frames), stacks: newTwoStack(len(env.Frames)), costs: env.Costs,
		cost:      []func(tally, float64) float64{countedCost, paperCost}[env.settings.choice("cost", "counted", "paper")],
		asymmetry: env.settings.number("asymmetry", -1, 0, 1e6),
	}
	a.before, a.recent = make([]tally, a.stacks.groups), make([]tally, a.stacks.groups)
	if a.window, a.measures = a.minWindow(), a.asymmetry < 0; a.measures {
		a.asymmetry = 1
	}
	return a
}

// minWindow lets the pools move a good part of the way to their new sizes.
func (a *advisor) minWindow() int { return max(a.frames/2, 64) }

// afterMiss returns the size that the clean pool is to have from now on.
func (a *advisor) afterMiss(cleanLimit int) int {
	if a.misses++; a.misses < a.window {
		return cleanLimit
	}
	a.misses = 0
	if read, write := a.costs(); a.measures && read > 0 {
		if write > 0 {
			a.asymmetry = float64(write) / float64(read)
		}
		work := float64(a.stacks.groups) * float64(timePerSplit)
		a.window = max(a.minWindow(), int(work/overheadBudget/float64(read)))
	}
	return a.advise(cleanLimit)
}

func (a *advisor) advise(cleanLimit int) int {
	least := math.Inf(1)
	for c, now := range a.stacks.splits {
		a.recent[c], a.before[c] = now.plus(-1, a.before[c]).plus(memory, a.recent[c]), now
		// A tie goes to the clean pool, which takes the dirty pool's unused room anyway.
		if cost := a.cost(a.recent[c], a.asymmetry); cost <= least {
			least, cleanLimit = cost, a.framesOf(c)
		}
	}
	return cleanLimit
}

func (a *advisor) framesOf(groups int) int { return groups * a.frames / a.stacks.groups }

// Split is the estimate for one size of FD-Buffer's clean pool, over all accesses so far.
type Split struct {
	CleanFrames          int
	Misses, PagesWritten int64
}

// Splits returns nil unless p is an adaptive FD-Buffer.
func Splits(p Policy) (splits []Split) {
	if fd, ok := p.(*fdBuffer); ok && fd.advisor != nil {
		a := fd.advisor
		for c, t := range a.stacks.splits {
			splits = append(splits, Split{a.framesOf(c), int64(t.misses()) << a.stacks.sample, int64(t.pageWrites()) << a.stacks.sample})
		}
	}
	return splits
}
