package device

import "time"

// VirtualClock is time that passes only by Sleep, so that a simulation repeats
// exactly. Unlike other clocks it serves one goroutine. The zero value is ready.
type VirtualClock struct{ elapsed time.Duration }

var virtualEpoch = time.Unix(0, 0)

// Now implements Clock.
func (c *VirtualClock) Now() time.Time { return virtualEpoch.Add(c.elapsed) }

// Sleep implements Clock.
func (c *VirtualClock) Sleep(d time.Duration) { c.elapsed += max(d, 0) }

// Task is work that runs beside its caller. It is safe for concurrent use if its clock is.
type Task struct {
	done chan struct{}

	virtual *VirtualClock
	end     time.Duration
}

// Start runs work in a goroutine. On a VirtualClock it runs it at once and then sets
// the clock back, so the work's effects come early but its time overlaps the caller's.
func Start(c Clock, work func()) *Task {
	if v, ok := c.(*VirtualClock); ok {
		start := v.elapsed
		work()
		t := &Task{virtual: v, end: v.elapsed}
		v.elapsed = start
		return t
	}
	t := &Task{done: make(chan struct{})}
	go func() {
		defer close(t.done)
		work()
	}()
	return t
}

// IsDone reports whether Wait would return at once.
func (t *Task) IsDone() bool {
	if t.virtual != nil {
		return t.virtual.elapsed >= t.end
	}
	select {
	case <-t.done:
		return true
	default:
		return false
	}
}

// Wait returns when the work has ended. It may be called any number of times.
func (t *Task) Wait() {
	if t.virtual != nil {
		t.virtual.Sleep(t.end - t.virtual.elapsed)
	} else {
		<-t.done
	}
}
