package spill

import (
	"bytes"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/hashtable"
)

// Distinct lets the first record with each key through. It remembers keys in a hash
// table until that is full. From then on the verdict on other keys has to wait:
// Settle sorts their records, and merges them with the keys it has settled before.
type Distinct struct {
	Space  Space
	Memory int64

	seen     hashtable.Table
	full     bool
	deferred Sorter
	settled  *tape // sorted, and alone in its file
}

// Verdict is what a Distinct says about a key.
type Verdict uint8

// The verdicts.
const (
	First Verdict = iota
	Repeated
	Unknown // the record should go to Defer
)

// Bytes returns the memory that s holds.
func (s *Distinct) Bytes() int64 { return s.seen.Bytes(0) + s.deferred.Bytes() }

// Seen returns the table that Judge looks in, for warming.
func (s *Distinct) Seen() *hashtable.Table { return &s.seen }

// Judge looks a key up, and remembers it if there is room.
func (s *Distinct) Judge(key []byte) Verdict {
	if !s.full {
		if _, isNew := s.seen.Add(key); !isNew {
			return Repeated
		}
		s.full = s.seen.Bytes(1) > s.Memory*3/4
		return First
	}
	if s.seen.Find(key) != hashtable.Absent {
		return Repeated
	}
	return Unknown
}

// Defer keeps a record for Settle.
func (s *Distinct) Defer(key, value []byte) error {
	s.deferred.Space, s.deferred.Memory = s.Space, max(s.Memory-s.seen.Bytes(0), s.Memory/4)
	return s.deferred.Add(key, value)
}

// Settle passes on those of the deferred records that are the first with their keys.
func (s *Distinct) Settle(pass func(key, value []byte) error) (err error) {
	if !s.full {
		return nil
	}
	before := &tapeReader{}
	if old := s.settled; old != nil {
		before = old.read()
		defer func() { err = errors.Join(err, old.file.Close()) }()
	}
	s.settled = newTape(&File{Space: s.Space}, s.Memory)
	if err := s.deferred.Sort(); err != nil {
		return err
	}
	if err := s.mergeWith(before, pass); err != nil {
		return err
	}
	return errors.Join(s.settled.seal(), s.deferred.Reset())
}

func (s *Distinct) mergeWith(before *tapeReader, pass func(key, value []byte) error) error {
	var last []byte
	hasBefore, err := before.advance()
	for err == nil {
		key, value, ok, failure := s.deferred.Next()
		for err = failure; err == nil && hasBefore && (!ok || bytes.Compare(before.key, key) <= 0); {
			last = append(last[:0], before.key...)
			if err = s.settled.append(last, nil); err == nil {
				hasBefore, err = before.advance()
			}
		}
		if !ok || err != nil {
			break
		}
		if s.settled.records == 0 || !bytes.Equal(key, last) {
			last = append(last[:0], key...)
			err = errors.Join(s.settled.append(key, nil), pass(key, value))
		}
	}
	return err
}

// Reset forgets all keys, and keeps only small buffers.
func (s *Distinct) Reset() error {
	if s.seen.Bytes(0) > smallBytes {
		s.seen = hashtable.Table{}
	}
	s.seen.Reset()
	if !s.full {
		return nil
	}
	err := s.deferred.Reset()
	if s.settled != nil {
		err = errors.Join(err, s.settled.file.Close())
	}
	s.full, s.settled = false, nil
	return err
}
