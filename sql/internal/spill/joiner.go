package spill

import (
	"encoding/binary"
	"errors"
	"hash/maphash"

	"github.com/tacetdb/tacet/sql/internal/hashtable"
)

// Joiner finds, for each of a sequence of probes, the values that were added
// under its key. Call Add for each value; then Probe for each probe, Match, and
// Seek and Next to read the matches. Rewind allows other probes. Close must follow.
//
// It splits both sides by hash until the values of a partition fit in memory. If
// they never do, because they share a key, it takes them a memoryful at a time.
// Every such pass meets the probes in order, so its matches are a sorted run, and
// merging the runs restores the order of the probes.
type Joiner struct {
	Space  Space
	Memory int64
	// AnyOne says that one value of a key is as good as all of them.
	AnyOne bool

	values, probes *partitioning
	valueFile      File
	scratch        File // for one sequence of probes
	runs           []*tape
	matches        merger

	current  *tapeReader // at the first match not yet taken, if there is one
	end      uint64      // of the probes sought
	rest     []byte      // sized values
	buffer   []byte
	buffered Block
	number   [8]byte
}

const (
	fanOutBits = 5
	fanOut     = 1 << fanOutBits
	maxDepth   = 4
)

var partitionSeed = maphash.MakeSeed()

// partitioning spreads records over tapes by the bits of their hashes that its depth selects.
type partitioning struct {
	depth int
	tapes [fanOut]*tape
	first [fanOut]uint64 // hash on each tape
	mixed [fanOut]bool   // it has others, so splitting it helps
}

func newPartitioning(file *File, memory int64, depth int) *partitioning {
	p := &partitioning{depth: depth}
	for i := range p.tapes {
		p.tapes[i] = newTape(file, memory)
	}
	return p
}

func (p *partitioning) add(key, value []byte) error {
	hash := maphash.Bytes(partitionSeed, key)
	i := hash >> (fanOutBits * p.depth) % fanOut
	if p.tapes[i].records == 0 {
		p.first[i] = hash
	}
	p.mixed[i] = p.mixed[i] || hash != p.first[i]
	return p.tapes[i].append(key, value)
}

func (p *partitioning) seal() error {
	for _, t := range p.tapes {
		if err := t.seal(); err != nil {
			return err
		}
	}
	return nil
}

// Add stores a value.
func (j *Joiner) Add(key, value []byte) error {
	if j.values == nil {
		j.valueFile.Space, j.scratch.Space = j.Space, j.Space
		j.values = newPartitioning(&j.valueFile, j.Memory, 0)
	}
	return j.values.add(key, value)
}

// Probe asks for the values of a key. The numbers of probes must ascend.
func (j *Joiner) Probe(key []byte, number uint64) error {
	if j.values == nil {
		return nil
	}
	if j.probes == nil {
		j.probes = newPartitioning(&j.scratch, j.Memory, 0)
		if err := j.values.seal(); err != nil {
			return err
		}
	}
	binary.BigEndian.PutUint64(j.number[:], number)
	return j.probes.add(key, j.number[:])
}

// Match ends the probes.
func (j *Joiner) Match() (err error) {
	if j.probes == nil {
		return nil
	}
	if err := j.probes.seal(); err != nil {
		return err
	}
	if err := j.matchAll(j.values, j.probes, &pass{}); err != nil {
		return err
	}
	if j.matches, err = merge(j.runs, j.Memory); err == nil {
		j.current, err = j.matches.next()
	}
	return err
}

func (j *Joiner) matchAll(values, probes *partitioning, p *pass) (err error) {
	for i, v := range values.tapes {
		switch {
		case v.records == 0 || probes.tapes[i].records == 0:
		case v.bytes+passBytes*v.records > 2*j.Memory && values.mixed[i] && values.depth < maxDepth:
			err = j.split(v, probes.tapes[i], values.depth+1, p)
		default:
			err = j.matchPartition(v, probes.tapes[i], p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (j *Joiner) split(values, probes *tape, depth int, p *pass) error {
	*p = pass{} // its memory is needed for buffers
	var sides [2]*partitioning
	for i, t := range [...]*tape{values, probes} {
		sides[i] = newPartitioning(&j.scratch, j.Memory, depth)
		if err := errors.Join(t.each(sides[i].add), sides[i].seal()); err != nil {
			return err
		}
	}
	return j.matchAll(sides[0], sides[1], p)
}

// pass is the values that are in memory, chained by key in order of arrival.
type pass struct {
	keys    hashtable.Table
	chains  []chain // by key
	entries []entry
	data    []byte
	written map[int][]Block // by key, the values that were too many to copy for every probe
}

type chain struct{ first, last int32 }

type entry struct {
	offset int   // of a sized value in data
	next   int32 // or zero
}

// passBytes is about what a pass needs for a value, beyond its bytes.
const passBytes = 64

func (j *Joiner) matchPartition(values, probes *tape, p *pass) error {
	err := values.each(func(key, value []byte) error {
		number, isNew := p.keys.Add(key)
		switch at := int32(len(p.entries)); {
		case isNew:
			p.chains = append(p.chains, chain{at, at})
		case j.AnyOne:
			return nil
		default:
			c := &p.chains[number]
			p.entries[c.last].next, c.last = at, at
		}
		p.entries, p.data = append(p.entries, entry{offset: len(p.data)}), appendSized(p.data, value)
		if int64(len(p.data)+(len(key)+passBytes)*len(p.entries)) > j.Memory {
			return j.finishPass(probes, p)
		}
		return nil
	})
	if err != nil || len(p.entries) == 0 {
		return err
	}
	return j.finishPass(probes, p)
}

// A match is a record with the number of a probe as its key, and one of these first in its value.
const (
	matchValues = iota // sized values follow
	matchBlock         // the offset, size and checksum of a block of them follow
)

// finishPass writes the run of matches between probes and p, and empties p.
func (j *Joiner) finishPass(probes *tape, p *pass) error {
	run := newTape(&j.scratch, j.Memory)
	var match []byte
	p.written = map[int][]Block{}
	err := probes.each(func(key, number []byte) (err error) {
		k := p.keys.Find(key)
		if k == hashtable.Absent {
			return nil
		}
		if p.written[k] == nil {
			if match, err = j.collect(append(match[:0], matchValues), p, k); err != nil {
				return err
			}
		}
		if p.written[k] == nil {
			return run.append(number, match)
		}
		for _, block := range p.written[k] {
			match = binary.AppendUvarint(append(match[:0], matchBlock), uint64(block.offset))
			match = binary.LittleEndian.AppendUint32(binary.AppendUvarint(match, uint64(block.size)), block.sum)
			if err := run.append(number, match); err != nil {
				return err
			}
		}
		return nil
	})
	p.keys.Reset()
	p.chains, p.entries, p.data, j.runs = p.chains[:0], p.entries[:0], p.data[:0], append(j.runs, run)
	return errors.Join(err, run.seal())
}

// collect appends the values of key k if they are few. Otherwise it writes them,
// once, so that the runs grow with the probes and not with the pairs.
func (j *Joiner) collect(dst []byte, p *pass, k int) ([]byte, error) {
	const fewBytes = 512
	start, size := len(dst), blockSize(j.Memory)
	for at, more := p.chains[k].first, true; more; {
		value, _ := cutSized(p.data[p.entries[at].offset:])
		dst, at = appendSized(dst, value), p.entries[at].next
		more = at != 0
		if len(dst) >= size || !more && (len(dst) > fewBytes || p.written[k] != nil) {
			block, err := j.scratch.Append(dst[start:])
			if err != nil {
				return nil, err
			}
			dst, p.written[k] = dst[:start], append(p.written[k], block)
		}
	}
	return dst, nil
}

// Seek moves on to the matches of the probes numbered from first to last.
func (j *Joiner) Seek(first, last uint64) (err error) {
	for j.current != nil && binary.BigEndian.Uint64(j.current.key) < first {
		j.current, err = j.matches.next()
	}
	j.end, j.rest = last, nil
	return err
}

// Next returns another of those matches, valid until the following call.
func (j *Joiner) Next() (value []byte, ok bool, err error) {
	if len(j.rest) == 0 {
		if j.current == nil || binary.BigEndian.Uint64(j.current.key) > j.end {
			return nil, false, nil
		}
		if err := j.take(j.current.value); err != nil {
			return nil, false, err
		}
		if j.current, err = j.matches.next(); err != nil {
			return nil, false, err
		}
	}
	value, j.rest = cutSized(j.rest)
	return value, true, nil
}

func (j *Joiner) take(match []byte) (err error) {
	if match[0] == matchValues {
		j.buffer, j.buffered = append(j.buffer[:0], match[1:]...), Block{}
	} else {
		offset, n := binary.Uvarint(match[1:])
		size, m := binary.Uvarint(match[1+n:])
		if block := (Block{int64(offset), int(size), binary.LittleEndian.Uint32(match[1+n+m:])}); block != j.buffered {
			j.buffer, err = j.scratch.Read(block, j.buffer)
			j.buffered = block
		}
	}
	j.rest = j.buffer
	return err
}

// Rewind drops the probes and their matches.
func (j *Joiner) Rewind() error {
	j.probes, j.runs, j.matches, j.current, j.rest, j.buffered = nil, nil, merger{}, nil, nil, Block{}
	return j.scratch.Close()
}

// Close drops everything.
func (j *Joiner) Close() error {
	j.values = nil
	return errors.Join(j.Rewind(), j.valueFile.Close())
}
