package spill

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// merger reads runs, which are sorted tapes, as one. Of equal keys, that of the earlier run comes first.
// It is Knuth's tree of losers (The Art of Computer Programming, 5.4.1).
type merger struct {
	readers []*tapeReader // nil at its end
	// losers[n] lost the match between the winners below 2n and 2n+1, and losers[0] has won.
	// The runs are the leaves, from len(readers) on.
	losers []contender
}

// contender is the next record of a run.
type contender struct {
	head uint64
	run  int
}

// merge first merges the runs into fewer, for as long as memory has no block for each.
func merge(runs []*tape, memory int64) (merger, error) {
	if len(runs) == 0 {
		return merger{}, nil
	}
	file := runs[0].file
	fanIn := max(int(memory)/max(file.largest, 1), 4)
	for len(runs) > fanIn {
		var longer []*tape
		for group := range slices.Chunk(runs, fanIn) {
			run := &tape{file: file, blockSize: group[0].blockSize}
			if err := mergeInto(run, group); err != nil {
				return merger{}, err
			}
			longer = append(longer, run)
		}
		runs = longer
	}
	return newMerger(runs), nil
}

func mergeInto(out *tape, runs []*tape) error {
	for m := newMerger(runs); ; {
		r, err := m.next()
		if err != nil {
			return err
		} else if r == nil {
			return out.seal()
		}
		if err := out.append(r.key, r.value); err != nil {
			return err
		}
	}
}

func newMerger(runs []*tape) (m merger) {
	for _, run := range runs {
		m.readers = append(m.readers, run.read())
	}
	return m
}

func (m *merger) advance(run int) (contender, error) {
	r := m.readers[run]
	ok, err := r.advance()
	if !ok {
		m.readers[run] = nil
		return contender{math.MaxUint64, run}, err
	}
	return contender{headOf(r.key), run}, nil
}

func (m *merger) beats(a, b contender) bool {
	x, y := m.readers[a.run], m.readers[b.run]
	if x == nil || y == nil {
		return y == nil
	}
	return cmp.Or(bytes.Compare(x.key, y.key), a.run-b.run) < 0
}

// play holds the first matches below node n, and returns their winner.
func (m *merger) play(n int) (contender, error) {
	if n >= len(m.readers) {
		return m.advance(n - len(m.readers))
	}
	winner, err := m.play(2 * n)
	if err == nil {
		m.losers[n], err = m.play(2*n + 1)
	}
	if err == nil && m.beats(m.losers[n], winner) {
		winner, m.losers[n] = m.losers[n], winner
	}
	return winner, err
}

// replay replaces the winner with the next record of its run.
func (m *merger) replay() (contender, error) {
	winner, err := m.advance(m.losers[0].run)
	for n := (len(m.readers) + winner.run) / 2; n > 0; n /= 2 {
		loser := &m.losers[n]
		_, swap := bits.Sub64(loser.head, winner.head, 0)
		if loser.head == winner.head && m.beats(*loser, winner) {
			swap = 1
		}
		// No branch, since the outcome cannot be predicted.
		head, run := (loser.head^winner.head)&-swap, (loser.run^winner.run)&-int(swap)
		*loser, winner = contender{loser.head ^ head, loser.run ^ run}, contender{winner.head ^ head, winner.run ^ run}
	}
	return winner, err
}

// next returns the reader that is at the next record, or nil.
func (m *merger) next() (_ *tapeReader, err error) {
	var winner contender
	switch {
	case len(m.readers) == 0:
		return nil, nil
	case m.losers == nil:
		m.losers = make([]contender, len(m.readers))
		winner, err = m.play(1)
	default:
		winner, err = m.replay()
	}
	if m.losers[0] = winner; err != nil || m.readers[winner.run] == nil {
		*m = merger{}
		return nil, err
	}
	return m.readers[winner.run], nil
}
