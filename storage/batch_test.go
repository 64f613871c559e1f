package storage

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// lookUp returns "key=value" for the rows of each prefix.
func lookUp(c *Cursor, prefixes [][]byte, limit int) (found [][]string, err error) {
	var b Batch
	rows := func(first, stop int) (rows []string) {
		for i := first; i < stop; i++ {
			key, value := b.Row(i)
			rows = append(rows, string(key)+"="+string(value))
		}
		return rows
	}
	for len(found) < len(prefixes) {
		b.Reset()
		ends, more, err := c.Lookup(&b, prefixes[len(found):], limit, []int{0})
		if err != nil || b.Len() > limit {
			return nil, fmt.Errorf("%d rows: %w", b.Len(), err)
		}
		for i, end := range ends[1:] {
			found = append(found, rows(ends[i], end))
		}
		for more {
			b.Reset()
			more = c.Read(&b, limit)
			found[len(found)-1] = append(found[len(found)-1], rows(0, b.Len())...)
		}
		if err := c.Err(); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// The tree has three levels and outgrows the pool. Its keys tie in their first
// eight bytes, or end in zeros or FF, and a writer reshapes it under the view.
func TestLookupFindsWhatAModelHas(t *testing.T) {
	f, r := newFixture(t, smallOptions(device.NewMemFS())), rand.New(rand.NewPCG(1, 2))
	draw := func(r *rand.Rand, length int) string {
		var key strings.Builder
		for range length {
			key.WriteString([]string{"\x00", "\x01", "a", "\xff", "\xff\xff", strings.Repeat("long", 40)}[r.IntN(6)])
		}
		return key.String()
	}
	model := map[string]string{}
	f.commit(func(tx *Tx) {
		for i := range 6000 {
			if key := draw(r, 1+r.IntN(7)); model[key] == "" {
				model[key] = strings.Repeat("v", 1+r.IntN(300)+9000*max(0, i%500-498))
				f.ok(f.insert(tx, key, model[key]))
			}
		}
	})
	keys, reader := slices.Sorted(maps.Keys(model)), f.begin()
	view := reader.Snapshot()
	var writer sync.WaitGroup
	writer.Go(func() {
		r := rand.New(rand.NewPCG(3, 4))
		for range 20 {
			f.commit(func(tx *Tx) {
				for range 20 { // some are refused, as duplicates or as absent
					_, _ = f.insert(tx, draw(r, 6), strings.Repeat("w", 900)), f.delete(tx, keys[r.IntN(len(keys))])
				}
			})
		}
	})
	c := view.Cursor(f.tree)
	for round := range 40 {
		prefixes := make([][]byte, 1+r.IntN(100))
		for i := range prefixes {
			prefixes[i] = []byte(draw(r, 2+r.IntN(5)))
		}
		found, err := lookUp(c, prefixes, []int{1, 7, 100, 1024}[round%4])
		f.ok(err)
		for i, prefix := range prefixes {
			var want []string
			for at, _ := slices.BinarySearch(keys, string(prefix)); at < len(keys) && strings.HasPrefix(keys[at], string(prefix)); at++ {
				want = append(want, keys[at]+"="+model[keys[at]])
			}
			if !slices.Equal(found[i], want) {
				t.Errorf("prefix %.40q: got %d rows, want %d", prefix, len(found[i]), len(want))
			}
		}
	}
	writer.Wait()
	c.Close()
	view.Close()
	f.ok(reader.Commit())
}
