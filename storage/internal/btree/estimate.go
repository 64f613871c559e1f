package btree

import (
	"bytes"

	"github.com/tacetdb/tacet/storage/internal/page"
)

// starts returns the keys at which the nodes of one level enter [lo, hi), the
// first being lo. It takes the highest level that has so many, else the leaves.
// With thin, it leaves out evenly those that it has no need of.
func (t *Tree) starts(lo, hi []byte, atLeast int, thin bool) (keys [][]byte, level int, err error) {
	keys = [][]byte{lo}
	err = t.read(t.root, nil, func(p page.Page) error {
		level = p.Level()
		return nil
	})
	for ; err == nil && level > 0 && len(keys) < atLeast; level-- {
		var below [][]byte
		for _, key := range keys {
			below = append(below, key)
			_, err = t.visit(target{key: key, level: level}, nil, func(p page.Page) {
				if first, stop := slotRange(p, key, hi); p.Level() == level {
					stride := 1
					if thin {
						stride = max(p.Count()*(len(keys)-2)/atLeast, 1) // the outer two may be barely in range
					}
					for slot := first + stride; slot < stop; slot += stride {
						below = append(below, bytes.Clone(p.Key(slot)))
					}
				}
			})
			if err != nil {
				break
			}
		}
		keys = below
	}
	return keys, level, err
}

// Partition returns up to n-1 ascending keys that cut [lo, hi) about evenly.
func (t *Tree) Partition(lo, hi []byte, n int) ([][]byte, error) {
	if hi != nil && bytes.Compare(lo, hi) >= 0 {
		return nil, nil
	}
	keys, _, err := t.starts(lo, hi, 8*n, true)
	var cuts [][]byte
	for i, parts := 1, min(n, len(keys)); i < parts; i++ {
		key := keys[i*len(keys)/parts]
		// A merge between two reads can repeat keys.
		if len(cuts) == 0 || bytes.Compare(cuts[len(cuts)-1], key) < 0 {
			cuts = append(cuts, key)
		}
	}
	return cuts, err
}

// samples is the number of paths that Estimate follows to the leaves.
const samples = 4

// Estimate returns about how many keys lie in [lo, hi). For a range of a few
// leaves it counts them; otherwise it multiplies sampled fanouts.
func (t *Tree) Estimate(lo, hi []byte) (int64, error) {
	if hi != nil && bytes.Compare(lo, hi) >= 0 {
		return 0, nil
	}
	keys, level, err := t.starts(lo, hi, 4*samples, false)
	if err != nil {
		return 0, err
	}
	// The outer two nodes are partly in range, and count as one together.
	nodes, inner := float64(len(keys)-1), keys[1:max(len(keys)-1, 1)]
	if len(keys) <= samples+1 {
		nodes, inner = float64(len(keys)), keys
	}
	taken, total := min(len(inner), samples+1), 0.0
	for i := range taken {
		key, size := inner[(2*i+1)*len(inner)/(2*taken)], 1.0
		for l := level; l >= 0; l-- {
			_, err := t.visit(target{key: key, level: l}, nil, func(p page.Page) {
				first, stop := slotRange(p, lo, hi)
				size *= float64(stop - first)
			})
			if err != nil {
				return 0, err
			}
		}
		total += size
	}
	return int64(total/float64(taken)*nodes + 0.5), nil
}
