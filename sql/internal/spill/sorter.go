package spill

import (
	"bytes"
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/task"
)

// Sorter orders records by key, stably. Call Add for each, then Sort, then
// Next until it is false. Reset must follow, and allows another round.
type Sorter struct {
	Space  Space
	Memory int64 // bytes to hold before writing a run
	// Keep, if not zero, says that only so many of the first records will be read.
	Keep int
	// Parallel has another goroutine make each run while the next records come.
	// It rules out Keep, Bytes and a change of Memory.
	Parallel bool

	batch
	cutoff []byte // once Keep records are known, the key of the last
	hasCut bool

	making   task.Task // until it has been waited for, it owns the fields of this group
	full     batch
	scratch  []record
	file     File
	runs     []*tape
	resident int64 // the bytes of the runs that are not in the file

	read    int // of records
	merging merger
}

// parallelBatch bounds the batches of a Parallel sorter. Larger ones would miss the cache
// more, and leave more to sort at the end, when nothing else can go on.
const parallelBatch = 8 << 20

// Wants reports whether a record with this key could be among those to Keep.
func (s *Sorter) Wants(key []byte) bool { return !s.hasCut || bytes.Compare(key, s.cutoff) < 0 }

// Bytes returns the memory that s holds.
func (s *Sorter) Bytes() int64 {
	return s.bytes() + int64(recordBytes*cap(s.scratch)+len(s.merging.readers)*s.file.largest)
}

// Add copies a record in.
func (s *Sorter) Add(key, value []byte) error {
	s.add(key, value)
	const slack = 64
	if s.Keep > 0 && (len(s.records)-slack)/2 >= s.Keep {
		s.trim()
	}
	if s.Parallel {
		return s.considerRun()
	}
	if int64(len(s.data)+2*recordBytes*len(s.records)) > s.Memory {
		err := s.makeRun(s.batch)
		if s.reset(); s.Bytes() > 2*s.Memory { // which has shrunk
			s.batch, s.scratch = batch{}, nil
		}
		return err
	}
	return nil
}

func (s *Sorter) order(b *batch) {
	s.scratch = slices.Grow(s.scratch[:0], len(b.records))
	b.sort(b.records, s.scratch[:len(b.records)], 0)
}

// trim drops all but the first Keep records.
func (s *Sorter) trim() {
	s.order(&s.batch)
	all := s.batch
	s.batch = batch{make([]byte, 0, len(all.data)), all.records[:0]}
	for _, r := range all.records[:s.Keep] {
		s.add(all.get(r))
	}
	s.cutoff, s.hasCut = append(s.cutoff[:0], s.key(s.records[s.Keep-1])...), true
}

// considerRun hands a full batch to another goroutine, once the one before is done.
// The two batches and their scratch have half of the memory, and runs the rest.
func (s *Sorter) considerRun() error {
	const sample = 1024 // records that tell how a batch will fill, which spares it growing in steps
	size, limit := len(s.data)+recordBytes*3/2*len(s.records), int(min(s.Memory/4, parallelBatch))
	if size <= limit {
		if len(s.records) == sample {
			times := limit / size
			s.batch = batch{slices.Grow(s.data, times*len(s.data)), slices.Grow(s.records, times*sample)}
		}
		return nil
	}
	if err := s.making.Wait(); err != nil {
		return err
	}
	s.batch, s.full = s.full, s.batch
	s.reset()
	s.making = task.Start(func() error { return s.makeRun(s.full) })
	return nil
}

// makeRun sorts b into a run, which may stay in memory.
func (s *Sorter) makeRun(b batch) error {
	s.order(&b)
	s.file.Space = s.Space
	run := newTape(&s.file, s.Memory)
	if s.Parallel { // its runs are short, and all should be merged at once
		run.blockSize = blockSize(s.Memory / 16)
	}
	s.runs = append(s.runs, run)
	size := int64(len(b.data))
	stays := s.Parallel && s.resident+size <= s.Memory/2
	if stays {
		s.resident, run.buffer = s.resident+size, make([]byte, 0, size)
	}
	for group := range slices.Chunk(b.records, 32) {
		b.prefetch(group)
		for _, r := range group {
			if stays {
				run.buffer = append(run.buffer, b.whole(r)...)
			} else if err := run.append(b.get(r)); err != nil {
				return err
			}
		}
	}
	if stays {
		return nil
	}
	return run.seal()
}

// Sort ends the input.
func (s *Sorter) Sort() (err error) {
	if err := s.making.Wait(); err != nil {
		return err
	}
	if len(s.runs) == 0 {
		s.order(&s.batch)
		return nil
	}
	if err := s.makeRun(s.batch); err != nil {
		return err
	}
	s.batch, s.full, s.scratch = batch{}, batch{}, nil
	s.merging, err = merge(s.runs, s.Memory-s.resident)
	return err
}

// Next returns the next record, valid until the following call.
func (s *Sorter) Next() (key, value []byte, ok bool, err error) {
	if s.read < len(s.records) {
		key, value = s.get(s.records[s.read])
		s.read++
		return key, value, true, nil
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
	err := errors.Join(s.making.Wait(), s.file.Close())
	if s.reset(); s.Bytes() > smallBytes {
		s.batch, s.scratch = batch{}, nil
	}
	*s = Sorter{Space: s.Space, Memory: s.Memory, Parallel: s.Parallel, batch: s.batch, scratch: s.scratch}
	return err
}
