package page

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"

	"github.com/tacetdb/tacet/device"
)

// CheckNode verifies a node's layout and the order of its keys. No method panics on a node that passes.
// It runs on every page that is read, so it takes one pass unless the cells lie out of key order.
func (p Page) CheckNode() error {
	lowLen, highLen, heap := p.get(lowLenAt), p.get(highLenAt), p.get(heapAt)
	fencesAt, inner, count := len(p)-lowLen-highLen, p.Level() > 0, p.Count()
	if p.Kind() != Node || p.gap() < 0 || heap > fencesAt || max(lowLen, highLen) > MaxKey || inner && count == 0 {
		return errors.New("it is not a node")
	}
	used, below, stacked := 0, fencesAt, true
	var last []byte
	for slot := range count {
		at := p.get(p.slotAt(slot))
		keyAt, keyLen, valueLen, ok := at+2, 0, 0, at+2 <= fencesAt
		if ok {
			if keyLen, valueLen = int(p[at]), int(p[at+1]); keyLen|valueLen >= 0x80 {
				keyAt, keyLen, valueLen, ok = p.longLengthsAt(at, fencesAt)
			}
		}
		end := keyAt + keyLen + valueLen
		if !ok || at < heap || end > fencesAt || keyLen > MaxKey || keyLen+valueLen > MaxCell || inner && (valueLen != 4 || (slot == 0) != (keyLen == 0)) {
			return fmt.Errorf("cell %d is malformed", slot)
		}
		key := p[keyAt : keyAt+keyLen]
		if slot > 0 && bytes.Compare(last, key) >= 0 {
			return fmt.Errorf("key %d is out of order", slot)
		}
		used, stacked, below, last = used+slotSize+end-at, stacked && end <= below, at, key
	}
	switch first := min(p.Level(), 1); {
	case used != p.Used():
		return fmt.Errorf("its %d cells take %d bytes, not the recorded %d", count, used, p.Used())
	case !stacked && p.cellsOverlap():
		return errors.New("two of its cells overlap")
	case first < count && (bytes.Compare(p.Key(first), p.Low()) < 0 || highLen > 0 && bytes.Compare(last, p.High()) >= 0):
		return errors.New("a key is outside the fences")
	}
	return nil
}

// longLengthsAt reports false unless the lengths end by limit, and are in their shortest form.
func (p Page) longLengthsAt(at, limit int) (keyAt, keyLen, valueLen int, ok bool) {
	if at+2+int(p[at]>>7) > limit {
		return 0, 0, 0, false
	}
	keyLen, next := p.length(at)
	if next+int(p[next]>>7) >= limit {
		return 0, 0, 0, false
	}
	valueLen, keyAt = p.length(next)
	return keyAt, keyLen, valueLen, keyAt-at == lengthSize(keyLen)+lengthSize(valueLen)
}

// cellsOverlap visits the cells by offset. Each is well formed, and their keys differ, so their offsets do.
func (p Page) cellsOverlap() bool {
	var starts [device.PageSize / 64]uint64
	for slot := range p.Count() {
		at := p.get(p.slotAt(slot))
		starts[at/64] |= 1 << (at % 64)
	}
	end := 0
	for i, word := range &starts {
		for ; word != 0; word &= word - 1 {
			at := i*64 + bits.TrailingZeros64(word)
			if at < end {
				return true
			}
			keyLen, next := p.length(at)
			valueLen, keyAt := p.length(next)
			end = keyAt + keyLen + valueLen
		}
	}
	return false
}
