package predict

import (
	"slices"

	"github.com/tacetdb/tacet/device"
)

const (
	successors = 3
	// A successor is predicted from minWeight on. maxWeight lets a new habit win soon.
	minWeight, maxWeight = 2, 8
	// rowsPerFrame sizes the table, which matters only for pages that are not in the
	// pool. At 20 bytes a row it adds 4% to the pool's memory.
	rowsPerFrame = 16
)

// history remembers which pages followed each page, and how often. It predicts
// the heaviest successor of the missed page, then that one's, and so on.
type history struct {
	rows    []row // by hash; a page takes over its row from any other
	last    device.PageID
	hasLast bool
}

type row struct {
	page    device.PageID
	next    [successors]device.PageID
	weights [successors]uint8
}

func (h *history) rowOf(page device.PageID) *row {
	return &h.rows[uint64(page*0x9e3779b9)*uint64(len(h.rows))>>32]
}

func (h *history) Used(page device.PageID) {
	if h.hasLast {
		r := h.rowOf(h.last)
		if r.page != h.last {
			*r = row{page: h.last}
		}
		r.learn(page)
	}
	h.last, h.hasLast = page, true
}

// learn strengthens one successor and weakens the others. A new one needs a weightless place.
func (r *row) learn(next device.PageID) {
	at := slices.Index(r.next[:], next)
	if at < 0 {
		at = slices.Index(r.weights[:], 0)
	}
	for i, w := range r.weights {
		if i == at {
			r.next[i], r.weights[i] = next, min(w+1, maxWeight)
		} else if w > 0 {
			r.weights[i]--
		}
	}
}

func (h *history) Missed(missed device.PageID, dst []device.PageID) []device.PageID {
	h.Used(missed)
	for page := missed; len(dst) < cap(dst); dst = append(dst, page) {
		r := h.rowOf(page)
		weight := slices.Max(r.weights[:])
		if r.page != page || weight < minWeight {
			break
		}
		if page = r.next[slices.Index(r.weights[:], weight)]; page == missed || slices.Contains(dst, page) {
			break
		}
	}
	return dst
}
