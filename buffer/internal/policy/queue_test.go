package policy

import "testing"

// Neither filling the pool nor a cold scan moves the hand, so the Writer meets the
// same hot frames each time that it looks ahead, with the pool locked.
func TestLookingAheadDoesNotWalkAHotPool(t *testing.T) {
	const n = 100000
	q := newQueue(n)
	for f := range FrameID(n) {
		q.pushHot(f)
	}
	examined, listed := 0, 0
	q.sweepOrder(func(f FrameID) bool { examined++; return f != 100 }, func(FrameID) bool { listed++; return listed < 32 })
	if examined > n/10 || listed == 0 {
		t.Errorf("examined %d frames to list %d", examined, listed)
	}
}
