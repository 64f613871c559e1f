package exec

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/keytable"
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
	lasting  bool // it serves every round of a loop
	sifts    bool // enough rows will probe it to pay for a bitmap
	memory   reservation

	loaded, spilled bool
	preloaded       bool // for the next call to load
	rows            rowStore
	keys            keytable.Table
	first           []int32                // by key, a row
	next            []int32                // by row, another or nullRow; while loading, its key
	present         atomic.Pointer[bitmap] // or nil; scans below the join may look at any time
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
	t.next = append(t.next, keytable.Absent)
	if err := run(t.input, t.add); err != nil && !errors.Is(err, errEnough) {
		return err
	}
	if t.loaded = true; !t.spilled {
		t.link()
	}
	return nil
}

func (t *joinTable) isEmpty() bool { return !t.spilled && len(t.first) == 0 }

func (t *joinTable) bytes(more int) int64 {
	const linkBytes = 9 // next, with its slack, and first
	return t.rows.bytes(more) + t.keys.Bytes(more) + linkBytes*int64(len(t.next)+more)
}

func (t *joinTable) add(b *vector.Batch) error {
	usable, err := t.key.evaluate(b)
	if err != nil {
		return err
	}
	const mostRows = 1 << 30
	columns := t.columns.of(b).Columns
	if !t.spilled && (t.bytes(len(b.Rows))+textBytes(columns, b.Rows) > t.memory.allowance() || len(t.next) > mostRows) {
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
	t.added = t.added[:0]
	for _, row := range b.Rows {
		if len(usable) == 0 || usable[0] != row {
			if t.keepsAll {
				t.note(row, keytable.Absent, true)
			}
			continue
		}
		if usable = usable[1:]; t.key.isWord {
			number, isNew := t.keys.AddWord(t.key.vectors[0].Ints[row])
			t.note(row, number, isNew)
			continue
		}
		for _, key := range t.key.of(row) {
			number, isNew := t.keys.Add(key)
			t.note(row, number, isNew)
		}
	}
	t.rows.append(columns, t.added)
	if t.memory.set(t.bytes(0)); t.anyOne && len(t.key.exprs) == 0 {
		return errEnough
	}
	return nil
}

func (t *joinTable) note(row, key int, isNew bool) {
	if isNew || !t.anyOne {
		t.added, t.next = append(t.added, row), append(t.next, int32(key))
	}
}

// link turns the key of each row into chains. If the keys make a bitmap, their
// ranks in it take the place of their numbers, and probes need no hashing.
func (t *joinTable) link() {
	var present *bitmap
	if t.key.isWord && t.sifts {
		present = newBitmap(t.keys.Words(), t.memory.allowance()-t.memory.bytes)
	}
	t.first = append(t.first[:0], make([]int32, t.keys.Len())...)
	for row, key := range slices.Backward(t.next) {
		if key == keytable.Absent {
			continue
		}
		if present != nil {
			key = int32(present.rank(t.keys.Words()[key]))
		}
		t.next[row], t.first[key] = t.first[key], int32(row)
	}
	if present != nil {
		t.keys = keytable.Table{}
		t.present.Store(present)
		t.memory.set(t.bytes(0) + present.bytes())
	}
}

func (t *joinTable) spill() error {
	// Most of the time the joiner needs only buffers, so it leaves half to others.
	t.spilled, t.joiner.Memory, t.joiner.AnyOne = true, t.memory.allowance()/2, t.anyOne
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

func (t *joinTable) addSpilled(columns []*vector.Vector, rows vector.Selection) error {
	for _, row := range rows {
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
	t.keys, t.first, t.next = keytable.Table{}, nil, nil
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
	t.present.Store(nil)
	return err
}
