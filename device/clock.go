package device

import "time"

// Clock tells the time and waits. It is safe for concurrent use.
type Clock interface {
	Now() time.Time
	// Sleep waits for at least d.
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
