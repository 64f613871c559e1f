package spill

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
)

// Sorter orders records by key, stably. Call Add for each, then Sort, then
// Next until it is false. Reset must follow, and allows another round.
type Sorter struct {
	Space  Space
	Memory int64 // bytes to hold before writing a run
	// Keep, if not zero, says that only so many of the first records will be read.
	Keep int

	data    []byte
	records []record
	cutoff  []byte // once Keep records are known, the key of the last
	hasCut  bool

	file File
	runs []*tape

	read    int // of records
	merging merger
}

// record locates a key, followed by its value, in Sorter.data.
type record struct {
	head               uint64 // the key's first bytes, which settle most comparisons
	offset             int
	keySize, valueSize uint32
}

const recordBytes = 24

func (s *Sorter) key(r record) []byte { return s.data[r.offset:][:r.keySize] }

func (s *Sorter) value(r record) []byte { return s.data[r.offset+int(r.keySize):][:r.valueSize] }

// Wants reports whether a record with this key could be among those to Keep.
func (s *Sorter) Wants(key []byte) bool { return !s.hasCut || bytes.Compare(key, s.cutoff) < 0 }

// Bytes returns the memory that s holds.
func (s *Sorter) Bytes() int64 {
	return int64(cap(s.data) + recordBytes*cap(s.records) + s.merging.Len()*s.file.largest)
}

// Add copies a record in.
func (s *Sorter) Add(key, value []byte) error {
	var head [8]byte
	copy(head[:], key)
	s.records = append(s.records, record{binary.BigEndian.Uint64(head[:]), len(s.data), uint32(len(key)), uint32(len(value))})
	s.data = append(append(s.data, key...), value...)
	const slack = 64
	if s.Keep > 0 && (len(s.records)-slack)/2 >= s.Keep {
		s.trim()
	}
	if int64(len(s.data)+recordBytes*len(s.records)) > s.Memory {
		return s.writeRun()
	}
	return nil
}

func (s *Sorter) sortRecords() {
	slices.SortFunc(s.records, func(a, b record) int {
		if a.head != b.head {
			return cmp.Compare(a.head, b.head)
		}
		return cmp.Or(bytes.Compare(s.key(a), s.key(b)), a.offset-b.offset)
	})
}

// trim drops all but the first Keep records.
func (s *Sorter) trim() {
	s.sortRecords()
	s.records = s.records[:s.Keep]
	s.cutoff, s.hasCut = append(s.cutoff[:0], s.key(s.records[s.Keep-1])...), true
	kept := make([]byte, 0, len(s.data))
	for i, r := range s.records {
		s.records[i].offset = len(kept)
		kept = append(kept, s.data[r.offset:][:r.keySize+r.valueSize]...)
	}
	s.data = kept
}

func (s *Sorter) writeRun() error {
	s.sortRecords()
	s.file.Space = s.Space
	run := newTape(&s.file, s.Memory)
	for _, r := range s.records {
		if err := run.append(s.key(r), s.value(r)); err != nil {
			return err
		}
	}
	s.runs, s.data, s.records = append(s.runs, run), s.data[:0], s.records[:0]
	if s.Bytes() > 2*s.Memory { // which has shrunk
		s.data, s.records = nil, nil
	}
	return run.seal()
}

// Sort ends the input.
func (s *Sorter) Sort() (err error) {
	if len(s.runs) == 0 {
		s.sortRecords()
		return nil
	}
	if err := s.writeRun(); err != nil {
		return err
	}
	s.data, s.records = nil, nil
	s.merging, err = merge(s.runs, s.Memory)
	return err
}

// Next returns the next record, valid until the following call.
func (s *Sorter) Next() (key, value []byte, ok bool, err error) {
	if s.read < len(s.records) {
		r := s.records[s.read]
		s.read++
		return s.key(r), s.value(r), true, nil
	}
	r, err := s.merging.next()
	if r == nil {
		return nil, nil, false, err
	}
	return r.key, r.value, true, nil
}

// smallBytes is the size up to which buffers are kept for another use.
const smallBytes = 64 << 10

// Reset drops all records and the file, and keeps only small buffers.
func (s *Sorter) Reset() error {
	if s.Bytes() > smallBytes {
		s.data, s.records = nil, nil
	}
	err := s.file.Close()
	*s = Sorter{Space: s.Space, Memory: s.Memory, data: s.data[:0], records: s.records[:0]}
	return err
}
