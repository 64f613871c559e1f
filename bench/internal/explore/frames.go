package explore

import (
	"context"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage"
)

// A position counts the requests made. One beyond the last is after the final flush.
const maxPosition = 100_001

// frameFields ask for count positions, stride apart.
var frameFields = []field{
	{Name: "at", Default: "0", Max: maxPosition},
	{Name: "stride", Default: "1", Min: 1, Max: maxPosition},
	{Name: "count", Default: "1", Min: 1, Max: 64},
}

// A frame is one pool at one position.
type frame struct {
	At int `json:"at"`
	// Op and Page are the last request. Transfers, Evicted, Waited and Took are what it led to.
	Op        string            `json:"op"`
	Page      device.PageID     `json:"page"`
	Transfers []replay.Transfer `json:"transfers,omitempty"`
	Evicted   []device.PageID   `json:"evicted,omitempty"`
	Waited    bool              `json:"waited"`
	Took      float64           `json:"took"`

	// Order lists the pool, the next victim first. States has a letter for each of its pages: clean, dirty,
	// prefetched, cleaned by the last batch, or written by an earlier one.
	Order  []device.PageID `json:"order"`
	States string          `json:"states"`
	// Batch is all that was written at BatchAt, the last position with a write.
	Batch   []device.PageID `json:"batch,omitempty"`
	BatchAt int             `json:"batch_at"`

	Run replay.Run `json:"run"`
	Map *diskMap   `json:"map,omitempty"`
}

// A camera watches a run, and keeps the frames at some positions.
type camera struct {
	wanted    []int // ascending
	diskPages device.PageID
	frames    []frame

	at        int
	writtenAt map[device.PageID]int // of the pages that have not been read since
	batch     []device.PageID
	batchAt   int
	// The pool and its figures at the position before one that is wanted.
	before    []buffer.Resident
	runBefore replay.Run
}

func (c *camera) watch(m replay.Moment) {
	for _, t := range m.Transfers {
		if t.Write && c.batchAt == c.at {
			c.batch = append(c.batch, t.Pages...)
		} else if t.Write {
			c.batch, c.batchAt = t.Pages, c.at
		}
		for _, page := range t.Pages {
			if c.writtenAt[page] = c.at; !t.Write {
				delete(c.writtenAt, page)
			}
		}
	}
	if len(c.wanted) > 0 && c.wanted[0] == c.at {
		c.frames, c.wanted = append(c.frames, c.shoot(m)), c.wanted[1:]
	}
	if c.at++; len(c.wanted) > 0 && c.wanted[0] == c.at {
		c.before, c.runBefore = m.Pool.EvictionOrder(), m.Result()
	}
}

func (c *camera) shoot(m replay.Moment) frame {
	f := frame{At: c.at, Transfers: m.Transfers, Order: []device.PageID{}, Batch: c.batch, BatchAt: c.batchAt, Run: m.Result()}
	if f.Waited, f.Took = f.Run.WriteWaits > c.runBefore.WriteWaits, f.Run.Seconds-c.runBefore.Seconds; len(m.Pages) > 0 {
		f.Op, f.Page = string(m.Op), m.Pages[0]
	}
	var states []byte
	present := map[device.PageID]bool{}
	for _, r := range m.Pool.EvictionOrder() {
		f.Order, states, present[r.Page] = append(f.Order, r.Page), append(states, c.state(r)), true
	}
	f.States = string(states)
	for _, r := range c.before {
		if !present[r.Page] {
			f.Evicted = append(f.Evicted, r.Page)
		}
	}
	if m.Tier != nil {
		f.Map = new(diskMap)
		for first := device.PageID(0); first < c.diskPages; first += device.ExtentPages {
			f.Map.add(storage.Extent{First: first, Pages: int(min(c.diskPages-first, device.ExtentPages)), SSD: m.Tier.Extent(first)})
		}
	}
	return f
}

func (c *camera) state(r buffer.Resident) byte {
	switch at := c.writtenAt[r.Page]; {
	case r.Dirty:
		return 'd'
	case r.Prefetched:
		return 'p'
	case at == 0:
		return 'c'
	case at == c.batchAt:
		return 'b'
	}
	return 'w'
}

// frames returns those of each twin. A position beyond the end is the end.
func frames(ctx context.Context, s setup) (sides [][]frame, err error) {
	t, err := s.spec.Generate()
	if err != nil {
		return nil, err
	}
	var wanted []int
	for i := range s.whole("count") {
		wanted = append(wanted, min(s.whole("at")+i*s.whole("stride"), t.Accesses()+1))
	}
	wanted = slices.Compact(wanted)
	if last := wanted[len(wanted)-1]; last <= t.Accesses() {
		s.devices.StopAfter = max(last, 1)
	}
	for _, config := range s.twins() {
		c := camera{wanted: wanted, diskPages: device.PageID(s.spec.Pages), writtenAt: map[device.PageID]int{}}
		s.devices.Watch = c.watch
		if _, err := s.replay(ctx, t, config); err != nil {
			return nil, err
		}
		sides = append(sides, c.frames)
	}
	return sides, nil
}
