package codec

import "encoding/binary"

// A delta turns one value into another. It is the length of their common suffix,
// then, for what comes before, pairs of a count of bytes that stay where they are
// and a string of new ones. So changing two columns of a row logs those two.

// minKept is the shortest run of equal bytes that pays for a new pair.
const minKept = 4

// AppendDelta appends the delta that turns from into to.
func AppendDelta(dst, from, to []byte) []byte {
	suffix := commonSuffix(from, to)
	dst = binary.AppendUvarint(dst, uint64(suffix))
	to = to[:len(to)-suffix]
	for at := 0; at < len(to); {
		kept := commonRun(from, to, at)
		start := at + kept
		for at = start; at < len(to) && commonRun(from, to[:min(len(to), at+minKept)], at) < minKept; {
			at++
		}
		dst = AppendBytes(binary.AppendUvarint(dst, uint64(kept)), to[start:at])
	}
	return dst
}

// ApplyDelta appends to dst the value that delta makes of from.
func ApplyDelta(dst, from, delta []byte) ([]byte, error) {
	r := NewReader(delta)
	suffix := r.Int(len(from))
	for at := 0; r.More(); {
		old := from[min(at, len(from)):]
		kept, fresh := r.Int(len(old)), r.Bytes()
		dst = append(append(dst, old[:kept]...), fresh...)
		at += kept + len(fresh)
	}
	return append(dst, from[len(from)-suffix:]...), r.Err()
}

// commonRun counts the bytes from at on in which a and b agree.
func commonRun(a, b []byte, at int) int {
	end, i := min(len(a), len(b)), at
	for i+8 <= end && binary.LittleEndian.Uint64(a[i:]) == binary.LittleEndian.Uint64(b[i:]) {
		i += 8
	}
	for i < end && a[i] == b[i] {
		i++
	}
	return i - at
}

func commonSuffix(a, b []byte) int {
	limit, n := min(len(a), len(b)), 0
	for n+8 <= limit && binary.LittleEndian.Uint64(a[len(a)-n-8:]) == binary.LittleEndian.Uint64(b[len(b)-n-8:]) {
		n += 8
	}
	for n < limit && a[len(a)-n-1] == b[len(b)-n-1] {
		n++
	}
	return n
}
