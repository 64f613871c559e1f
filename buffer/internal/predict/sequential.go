package predict

import (
	"math"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// streams is the number of recent misses whose successor is watched for.
const streams = 64

// sequential keeps a table of the pages that would continue a stream. A miss on
// one of them is taken for a stream, however many others are interleaved with it.
type sequential struct {
	expected [streams]device.PageID // a ring; 0 is empty, since no page leads to it
	oldest   int
}

func (s *sequential) Missed(page device.PageID, dst []device.PageID) []device.PageID {
	if i := slices.Index(s.expected[:], page); i >= 0 && page != 0 {
		for s.expected[i] = 0; len(dst) < cap(dst) && page < math.MaxUint32; {
			page++
			dst = append(dst, page)
		}
	}
	s.expected[s.oldest], s.oldest = page+1, (s.oldest+1)%streams
	return dst
}

func (*sequential) Used(device.PageID) {}
