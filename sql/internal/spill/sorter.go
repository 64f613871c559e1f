package spill

import (
	"bufio"
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"io"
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

	file *file
	runs []*io.SectionReader

	read    int // calls to Next
	merging runHeap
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

func (s *Sorter) writeRun() (err error) {
	if s.file == nil {
		if s.file, err = s.Space.create(); err != nil {
			return err
		}
	}
	s.sortRecords()
	for _, r := range s.records {
		if err := s.file.append(s.key(r), s.value(r)); err != nil {
			return err
		}
	}
	run, err := s.file.endRun()
	s.runs, s.data, s.records = append(s.runs, run), s.data[:0], s.records[:0]
	return err
}

// Sort ends the input.
func (s *Sorter) Sort() error {
	if s.file == nil {
		s.sortRecords()
		return nil
	}
	if err := s.writeRun(); err != nil {
		return err
	}
	s.data, s.records = nil, nil
	buffer := min(max(int(s.Memory)/len(s.runs), 1<<10), 1<<20)
	for i, run := range s.runs {
		reader := &runReader{Reader: bufio.NewReaderSize(run, buffer), number: i}
		if err := reader.advance(); err == nil {
			s.merging = append(s.merging, reader)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	heap.Init(&s.merging)
	return nil
}

// Next returns the next record, valid until the following call.
func (s *Sorter) Next() (key, value []byte, ok bool, err error) {
	s.read++
	if s.read <= len(s.records) {
		r := s.records[s.read-1]
		return s.key(r), s.value(r), true, nil
	}
	if s.read > 1 && len(s.merging) > 0 {
		switch err := s.merging[0].advance(); {
		case errors.Is(err, io.EOF):
			heap.Pop(&s.merging)
		case err != nil:
			return nil, nil, false, err
		default:
			heap.Fix(&s.merging, 0)
		}
	}
	if len(s.merging) == 0 {
		return nil, nil, false, nil
	}
	return s.merging[0].key, s.merging[0].value, true, nil
}

// Reset drops all records and the file, and keeps only small buffers.
func (s *Sorter) Reset() (err error) {
	if s.file != nil {
		err = s.file.close()
	}
	if cap(s.data)+recordBytes*cap(s.records) > 64<<10 {
		s.data, s.records = nil, nil
	}
	*s = Sorter{Space: s.Space, Memory: s.Memory, data: s.data[:0], records: s.records[:0]}
	return err
}

type runHeap []*runReader

func (h runHeap) Len() int      { return len(h) }
func (h runHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(x any)   { *h = append(*h, x.(*runReader)) }

func (h runHeap) Less(i, j int) bool {
	return cmp.Or(bytes.Compare(h[i].key, h[j].key), h[i].number-h[j].number) < 0
}

func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
