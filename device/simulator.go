package device

import (
	"slices"
	"time"
)

// Simulator is a modelled device on a virtual clock that moves no data. Its pages
// are blank: SealSize bytes that stand for PageSize. It serves one goroutine.
//
// As a PageStore it is a data file in which every page exists. As an FS it holds
// a tier, whose batches must be of blank pages; its other calls are those of a MemFS, and take no time.
type Simulator struct {
	wrapped
	clock   *VirtualClock
	model   model
	offsets []int64
}

// Simulate returns the device p, idle. Its transfers advance c.
func Simulate(p Profile, c *VirtualClock) *Simulator {
	return &Simulator{wrapped: NewMemFS(), clock: c, model: newModel(p)}
}

// SetProfile changes the device's speed, and forgets its queue.
func (s *Simulator) SetProfile(p Profile) { s.model = newModel(p) }

// serve waits for the pages at s.offsets, merged as an Emulator merges them.
func (s *Simulator) serve(op Op) {
	if len(s.offsets) > 1 {
		slices.Sort(s.offsets)
	}
	var done time.Duration
	for rest := s.offsets; len(rest) > 0; {
		a := access{op: op, file: "simulated", offset: rest[0], size: PageSize}
		for rest = rest[1:]; len(rest) > 0 && rest[0] == a.offset+a.size && rest[0]%extentSize != 0; rest = rest[1:] {
			a.size += PageSize
		}
		done = max(done, s.model.serve(s.clock.elapsed, a))
	}
	s.offsets = s.offsets[:0]
	s.clock.Sleep(done - s.clock.elapsed)
}

// ReadPages implements PageStore, by sealing each page. It never fails.
func (s *Simulator) ReadPages(pages []Page) error {
	for i, p := range pages {
		pages[i].FromSSD = false
		p.Seal()
		s.offsets = append(s.offsets, int64(p.ID)*PageSize)
	}
	s.serve(OpRead)
	return nil
}

// WritePages implements PageStore.
func (s *Simulator) WritePages(pages []Page) error {
	for _, p := range pages {
		s.offsets = append(s.offsets, int64(p.ID)*PageSize)
	}
	s.serve(OpWrite)
	return nil
}

// Sync implements PageStore.
func (s *Simulator) Sync() error { return nil }

// Open implements FS.
func (s *Simulator) Open(path string, flags OpenFlag) (File, error) {
	f, err := s.wrapped.Open(path, flags)
	if err != nil {
		return nil, err
	}
	return &simulatedFile{File: f, device: s, seals: map[int64][SealSize]byte{}}, nil
}

// simulatedFile keeps what batches write apart from the rest, which costs no time.
type simulatedFile struct {
	File
	device *Simulator
	seals  map[int64][SealSize]byte // by offset
}

func (f *simulatedFile) Allocate(int64) error { return nil }

func (f *simulatedFile) ReadBatch(batch []Request) error {
	for _, r := range batch {
		*(*[SealSize]byte)(r.Data) = f.seals[r.Offset]
		f.device.offsets = append(f.device.offsets, r.Offset)
	}
	f.device.serve(OpRead)
	return nil
}

func (f *simulatedFile) WriteBatch(batch []Request) error {
	for _, r := range batch {
		f.seals[r.Offset] = [SealSize]byte(r.Data)
		f.device.offsets = append(f.device.offsets, r.Offset)
	}
	f.device.serve(OpWrite)
	return nil
}
