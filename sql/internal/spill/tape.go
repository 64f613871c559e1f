package spill

import "encoding/binary"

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
	size, n := uint64(b[0]), 1
	if size >= 0x80 {
		size, n = binary.Uvarint(b)
	}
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

// read serves a tape that is sealed, or is all in its buffer.
func (t *tape) read() *tapeReader { return &tapeReader{file: t.file, blocks: t.blocks, rest: t.buffer} }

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
