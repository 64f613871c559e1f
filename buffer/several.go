package buffer

import "github.com/tacetdb/tacet/device"

// Shared is some frames that are pinned, and latched for reading.
type Shared struct {
	frames [device.ExtentPages]*Frame
	count  int
}

// Share takes the first pages of ids, which may repeat: at least one, and as many
// as it can without waiting for a frame or a latch while it has another. It reads
// the missing ones in one batch. Release must follow, even after an error.
func (p *Pool) Share(s *Shared, ids []device.PageID, tally *Tally) error {
	s.count = 0
	n, err := p.scan(Scan, ids, tally, func(i int, f *Frame) {
		f.pins.Add(1)
		s.frames[i] = f
	})
	p.trace(Scan, ids[:n]...)
	for i, f := range s.frames[:n] {
		if i == 0 {
			f.latch.RLock()
		} else if i > s.count || !f.latch.TryRLock() {
			f.Unpin()
			continue
		}
		s.count++
	}
	return err
}

// Len returns the number of pages.
func (s *Shared) Len() int { return s.count }

// Data returns one of the pages.
func (s *Shared) Data(i int) []byte { return s.frames[i].data }

// Release lets go of the pages.
func (s *Shared) Release() {
	for _, f := range s.frames[:s.count] {
		f.latch.RUnlock()
		f.Unpin()
	}
	s.count = 0
}
