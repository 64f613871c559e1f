package spill

import (
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"slices"
)

// blockSize is the size of a transfer for a user of so much memory, who can then buffer 64 tapes.
func blockSize(memory int64) int { return int(min(max(memory/64, 1<<10), 128<<10)) }

// tape is a sequence of records, written once and read in order. Many tapes
// share a file. A block holds whole records, each a sized key and a sized value.
type tape struct {
	file      *File
	blockSize int
	buffer    []byte
	blocks    []Block
	bytes     int64
	records   int64
}

func newTape(file *File, memory int64) *tape { return &tape{file: file, blockSize: blockSize(memory)} }

func appendSized(dst, data []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(data))), data...)
}

func cutSized(b []byte) (data, rest []byte) {
	size, n := binary.Uvarint(b)
	return b[n:][:size], b[n+int(size):]
}

func (t *tape) append(key, value []byte) error {
	const sizeBytes = 6
	if len(t.buffer)+len(key)+len(value)+sizeBytes > t.blockSize {
		if err := t.flush(); err != nil {
			return err
		}
	}
	if t.buffer == nil {
		t.buffer = make([]byte, 0, t.blockSize)
	}
	t.buffer, t.records = appendSized(appendSized(t.buffer, key), value), t.records+1
	if len(t.buffer) > t.blockSize { // one large record, whose buffer must not stay
		return t.seal()
	}
	return nil
}

func (t *tape) flush() error {
	if len(t.buffer) == 0 {
		return nil
	}
	block, err := t.file.Append(t.buffer)
	t.blocks, t.bytes, t.buffer = append(t.blocks, block), t.bytes+int64(block.size), t.buffer[:0]
	return err
}

// seal makes all records readable, and frees the buffer.
func (t *tape) seal() error {
	err := t.flush()
	t.buffer = nil
	return err
}

func (t *tape) read() *tapeReader { return &tapeReader{file: t.file, blocks: t.blocks} }

// each calls f on every record.
func (t *tape) each(f func(key, value []byte) error) error {
	for r := t.read(); ; {
		if ok, err := r.advance(); !ok {
			return err
		}
		if err := f(r.key, r.value); err != nil {
			return err
		}
	}
}

type tapeReader struct {
	file         *File
	blocks       []Block // those not yet read
	buffer, rest []byte
	key, value   []byte
	rank         int // in a merge, where the lower wins a tie
}

func (r *tapeReader) advance() (ok bool, err error) {
	if len(r.rest) == 0 {
		if len(r.blocks) == 0 {
			return false, nil
		}
		if r.buffer, err = r.file.Read(r.blocks[0], r.buffer); err != nil {
			return false, err
		}
		r.rest, r.blocks = r.buffer, r.blocks[1:]
	}
	r.key, r.rest = cutSized(r.rest)
	r.value, r.rest = cutSized(r.rest)
	return true, nil
}

// merger reads runs, which are sorted tapes, as one. It is a heap of their readers.
type merger struct {
	readers []*tapeReader
	started bool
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
	return newMerger(runs)
}

func mergeInto(out *tape, runs []*tape) error {
	m, err := newMerger(runs)
	for err == nil {
		var r *tapeReader
		if r, err = m.next(); r == nil {
			break
		}
		err = out.append(r.key, r.value)
	}
	if err != nil {
		return err
	}
	return out.seal()
}

func newMerger(runs []*tape) (m merger, err error) {
	for i, run := range runs {
		r := run.read()
		ok, err := r.advance()
		if err != nil {
			return m, err
		}
		if r.rank = i; ok {
			m.readers = append(m.readers, r)
		}
	}
	heap.Init(&m)
	return m, nil
}

// next returns the reader that is at the next record, or nil.
func (m *merger) next() (*tapeReader, error) {
	if m.started && len(m.readers) > 0 {
		switch ok, err := m.readers[0].advance(); {
		case err != nil:
			return nil, err
		case ok:
			heap.Fix(m, 0)
		default:
			heap.Pop(m)
		}
	}
	if m.started = true; len(m.readers) == 0 {
		return nil, nil
	}
	return m.readers[0], nil
}

func (m *merger) Len() int      { return len(m.readers) }
func (m *merger) Swap(i, j int) { m.readers[i], m.readers[j] = m.readers[j], m.readers[i] }
func (m *merger) Push(x any)    { m.readers = append(m.readers, x.(*tapeReader)) }

func (m *merger) Less(i, j int) bool {
	a, b := m.readers[i], m.readers[j]
	return cmp.Or(bytes.Compare(a.key, b.key), a.rank-b.rank) < 0
}

func (m *merger) Pop() any {
	last := m.readers[len(m.readers)-1]
	m.readers = m.readers[:len(m.readers)-1]
	return last
}
