package ssdext

import (
	"math"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// A slot is a place for one page on the SSD.
type slot uint32

const noSlot slot = math.MaxUint32

// directory maps pages to slots and back. It is a hash table chained through the
// slots themselves: 12 bytes a slot at any load, which a Go map cannot promise.
type directory struct {
	buckets []slot          // the first slot of each chain
	next    []slot          // by slot
	pages   []device.PageID // by slot
}

func newDirectory(slots int) directory {
	return directory{
		buckets: slices.Repeat([]slot{noSlot}, slots),
		next:    make([]slot, slots),
		pages:   make([]device.PageID, slots),
	}
}

// bucket uses Fibonacci hashing, which spreads consecutive ids evenly.
func (d *directory) bucket(id device.PageID) *slot {
	hash := uint32(id) * 0x9e3779b9
	return &d.buckets[uint64(hash)*uint64(len(d.buckets))>>32]
}

// link returns the link that leads to the page's slot, or the one that ends its chain.
func (d *directory) link(id device.PageID) *slot {
	link := d.bucket(id)
	for *link != noSlot && d.pages[*link] != id {
		link = &d.next[*link]
	}
	return link
}

func (d *directory) lookup(id device.PageID) (slot, bool) {
	s := *d.link(id)
	return s, s != noSlot
}

func (d *directory) insert(id device.PageID, s slot) {
	first := d.bucket(id)
	d.pages[s], d.next[s], *first = id, *first, s
}

func (d *directory) remove(s slot) { *d.link(d.pages[s]) = d.next[s] }
