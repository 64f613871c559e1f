package exec

import (
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/hashtable"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// joinTable is the loaded side of a hash join: its rows, chained by key in their
// order. Once loaded it is only read, by any number of workers. If it outgrows
// its memory, everything moves to a spill.Joiner.
type joinTable struct {
	input   operator
	key     *joinKey
	columns projection // those to store
	nulls   bool       // nullRow must be NULL
	anyOne  bool       // one row of a key is as good as all
	// keepsAll stores the rows without keys too, and gives up instead of spilling.
	keepsAll bool
	expected float64   // rows
	lasting  bool      // it serves every round of a loop
	sets     []*keySet // of the parts of its keys that are to have bitmaps
	memory   reservation

	loaded, spilled bool
	preloaded       bool // for the next call to load
	rows            rowStore
	keys            hashtable.Table
	first           []int32 // by key, a row
	next            []int32 // by row, another or nullRow; while loading, its key
	unhashed        bool    // its keys are only listed so far, in sets[0]: a bitmap may make hashing needless
	unique          bool    // no key has two rows
	ranks           *bitmap // or nil: numbers the keys instead
	joiner          spill.Joiner

	added vector.Selection
	tuple []byte
}

// The reasons to stop loading.
var (
	errTooLarge = errors.New("exec: the table does not fit")
	errEnough   = errors.New("exec: the table has the only row it needs")
)

func (t *joinTable) load() error {
	if t.preloaded || t.loaded && t.lasting {
		t.preloaded = false
		return nil
	}
	if err := t.release(); err != nil {
		return err
	}
	t.rows.appendBlank(t.nulls)
	t.unhashed = t.key.isWord && len(t.sets) > 0 && !t.anyOne
	t.next = append(t.next, hashtable.Absent)
	if err := run(t.input, t.add); err != nil && !errors.Is(err, errEnough) {
		return err
	}
	if t.loaded = true; !t.spilled {
		t.link()
		return nil
	}
	reserved := t.joiner.Memory
	for _, set := range t.sets {
		if set.present.Store(set.growing); set.growing != nil {
			reserved += 8 * int64(len(set.growing.bits))
		}
	}
	t.memory.set(reserved)
	return nil
}

func (t *joinTable) isEmpty() bool { return !t.spilled && len(t.first) == 0 }

func (t *joinTable) bytes(more int) int64 {
	const linkBytes = 9 // next, with its slack, and first
	bytes := t.rows.bytes(more) + t.keys.Bytes(more) + linkBytes*int64(len(t.next)+more)
	if t.unhashed {
		bytes += t.keys.Bytes(len(t.next) + more)
	}
	for _, set := range t.sets {
		bytes += 8 * int64(cap(set.words))
	}
	return bytes
}

func (t *joinTable) add(b *vector.Batch) error {
	usable, err := t.key.evaluate(b)
	if err != nil {
		return err
	}
	const mostRows = 1 << 30
	columns := t.columns.of(b).Columns
	fits := func(more int) bool { return t.bytes(more)+textBytes(columns, b.Rows) <= t.memory.allowance() }
	full := !t.spilled && (!fits(len(b.Rows)) || len(t.next) > mostRows)
	if full && t.unhashed {
		t.hashWords() // repeated keys then take no room
		full = !fits(len(b.Rows))
	}
	if full {
		if t.keepsAll {
			return errTooLarge
		}
		if err := t.spill(); err != nil {
			return err
		}
	}
	if t.spilled {
		return t.addSpilled(columns, usable)
	}
	// A table that proves large grows toward its estimate in long steps, which copy less than doubling.
	if have := len(t.next); have > vector.MaxRows && have+len(b.Rows) > cap(t.next) {
		if more := int(min(1.5*t.expected, 64*float64(have))) - have; more > have && fits(2*more) {
			t.rows.reserve(more)
			if t.next = slices.Grow(t.next, more); t.unhashed {
				t.sets[0].words = slices.Grow(t.sets[0].words, more)
			}
		}
	}
	t.noteAll(b.Rows, usable)
	t.rows.append(columns, t.added)
	if t.memory.set(t.bytes(0)); t.anyOne && len(t.key.exprs) == 0 {
		return errEnough
	}
	return nil
}

// noteAll numbers the keys of rows, which the usable ones have, and lists those to store in added.
func (t *joinTable) noteAll(rows, usable vector.Selection) {
	if t.added = t.added[:0]; t.key.isWord {
		t.keys.Warm(t.key.vectors[0].Ints, usable)
	}
	for _, row := range rows {
		if len(usable) == 0 || usable[0] != row {
			if t.keepsAll {
				t.note(row, hashtable.Absent, true)
			}
			continue
		}
		switch usable = usable[1:]; {
		case t.unhashed:
			set := t.sets[0]
			t.note(row, len(set.words), true)
			set.words = append(set.words, t.key.vectors[0].Ints[row])
		case t.key.isWord:
			number, isNew := t.keys.AddWord(t.key.vectors[0].Ints[row])
			t.note(row, number, isNew)
		default:
			for _, key := range t.key.of(row) {
				number, isNew := t.keys.Add(key)
				t.note(row, number, isNew)
				for i := 0; isNew && i < len(t.sets); i++ {
					t.sets[i].words = append(t.sets[i].words, t.key.vectors[t.sets[i].part].Ints[row])
				}
			}
		}
	}
}

func (t *joinTable) note(row, key int, isNew bool) {
	if isNew || !t.anyOne {
		t.added, t.next = append(t.added, row), append(t.next, int32(key))
	}
}

// hashWords numbers the keys that were only listed.
func (t *joinTable) hashWords() {
	for row, at := range t.next {
		if at != hashtable.Absent {
			number, _ := t.keys.AddWord(t.sets[0].words[at])
			t.next[row] = int32(number)
		}
	}
	t.unhashed, t.sets[0].words = false, nil
}

// link turns the key of each row into chains. If the keys make a bitmap, their
// ranks in it take the place of their numbers, and probes need no hashing.
func (t *joinTable) link() {
	var bitmapBytes int64
	var words []int64
	for _, set := range t.sets {
		if words = set.words; t.key.isWord && !t.unhashed {
			words = t.keys.Words()
		}
		present := set.publish(words, t.memory.allowance()-t.memory.bytes-bitmapBytes)
		if t.key.isWord {
			t.ranks = present
		}
		if present != nil {
			bitmapBytes += present.bytes()
		} else if t.unhashed {
			t.hashWords()
		}
		set.words = nil
	}
	keys := t.keys.Len()
	if t.ranks != nil {
		keys, t.keys, t.unhashed = t.ranks.len(), hashtable.Table{}, false
	}
	t.first, t.unique = append(t.first[:0], make([]int32, keys)...), len(t.next)-1 == keys
	for row, key := range slices.Backward(t.next) {
		if key == hashtable.Absent {
			continue
		}
		if t.ranks != nil {
			key = int32(t.ranks.rank(words[key]))
		}
		t.next[row], t.first[key] = t.first[key], int32(row)
	}
	t.memory.set(t.bytes(0) + bitmapBytes)
}

func (t *joinTable) spill() error {
	// Most of the time the joiner needs only buffers, so it leaves half to others.
	t.spilled, t.joiner.Memory, t.joiner.AnyOne = true, t.memory.allowance()/2, t.anyOne
	for _, set := range t.sets {
		if set.growing = (&bitmap{}); t.key.isWord {
			set.words = t.keys.Words()
		}
		for _, word := range set.words {
			set.include(word, t.filterRoom())
		}
	}
	var key []byte
	for row := nullRow + 1; row < t.rows.rows; row++ {
		if t.key.isWord {
			key = appendWord(key[:0], t.keys.Words()[t.next[row]])
		} else {
			key = t.keys.Key(int(t.next[row]))
		}
		t.tuple = codec.AppendTuple(t.tuple[:0], t.rows.columns, row)
		if err := t.joiner.Add(key, t.tuple); err != nil {
			return err
		}
	}
	t.free()
	t.memory.set(t.joiner.Memory)
	return nil
}

// filterRoom is for each bitmap of a spilled table, which spares it most of the rows that it would write.
func (t *joinTable) filterRoom() int64 { return t.joiner.Memory * 3 / 4 / int64(len(t.sets)) }

func (t *joinTable) addSpilled(columns []*vector.Vector, rows vector.Selection) error {
	for _, row := range rows {
		for _, set := range t.sets {
			set.include(t.key.vectors[set.part].Ints[row], t.filterRoom())
		}
		t.tuple = codec.AppendTuple(t.tuple[:0], columns, row)
		for _, key := range t.key.of(row) {
			if err := t.joiner.Add(key, t.tuple); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *joinTable) free() {
	t.rows.free()
	t.keys, t.first, t.next = hashtable.Table{}, nil, nil
	for _, set := range t.sets {
		set.words = nil
	}
}

// end gives the memory to the operators that are still running, unless the table is needed again.
func (t *joinTable) end() error {
	if t.lasting {
		return nil
	}
	return t.release()
}

func (t *joinTable) release() (err error) {
	if t.memory.clear() {
		t.free()
	}
	if t.spilled {
		err = t.joiner.Close()
	}
	t.rows.reset()
	t.keys.Reset()
	t.loaded, t.preloaded, t.spilled, t.next = false, false, false, t.next[:0]
	t.ranks = nil
	for _, set := range t.sets {
		set.words, set.growing = set.words[:0], nil
		set.present.Store(nil)
		set.few.Store(nil)
	}
	return err
}
