package device

import "time"

// Clock tells the time and waits. The interface will gain no methods. A Clock must be safe
// for concurrent use: only a VirtualClock is not, which Start allows for.
type Clock interface {
	// Now returns the time. The difference between two results is never negative.
	Now() time.Time
	// Sleep returns once Now has advanced by at least d, and at once if d is not positive.
	Sleep(d time.Duration)
}

// RealClock returns the system's clock. On Linux its Sleep is precise to tens of
// microseconds, and occupies neither a processor nor a thread.
func RealClock() Clock { return realClock{} }

type realClock struct{}

func (realClock) Now() time.Time { return time.Now() }

func (realClock) Sleep(d time.Duration) {
	if d > 0 {
		sleep(d)
	}
}
