package policy

import (
	"slices"

	"github.com/tacetdb/tacet/device"
)

// Directory maps pages to slots and back. It is a hash table chained through the
// slots themselves: 10 bytes a slot at any load, which a Go map cannot promise.
type Directory struct {
	buckets []Slot          // the first slot of each chain
	next    []Slot          // by slot, in a chain or in the free list
	pages   []device.PageID // by slot
	free    Slot
}

// NewDirectory returns a directory in which no slot is in use, or yet on the free list.
func NewDirectory(slots int) *Directory {
	return &Directory{
		buckets: slices.Repeat([]Slot{None}, slots/2+1),
		next:    make([]Slot, slots),
		pages:   make([]device.PageID, slots),
		free:    None,
	}
}

// Slots returns the capacity.
func (d *Directory) Slots() int { return len(d.pages) }

// Page returns the page of a slot in use.
func (d *Directory) Page(s Slot) device.PageID { return d.pages[s] }

// bucket uses Fibonacci hashing, which spreads consecutive ids evenly.
func (d *Directory) bucket(id device.PageID) *Slot {
	hash := uint32(id) * 0x9e3779b9
	return &d.buckets[uint64(hash)*uint64(len(d.buckets))>>32]
}

// link returns the link that leads to the page's slot, or the one that ends its chain.
func (d *Directory) link(id device.PageID) *Slot {
	link := d.bucket(id)
	for *link != None && d.pages[*link] != id {
		link = &d.next[*link]
	}
	return link
}

// Lookup returns the page's slot, or None.
func (d *Directory) Lookup(id device.PageID) Slot { return *d.link(id) }

// Insert gives a slot that is neither in use nor on the free list to a page that has none.
func (d *Directory) Insert(id device.PageID, s Slot) {
	first := d.bucket(id)
	d.pages[s], d.next[s], *first = id, *first, s
}

// Remove takes a slot from its page.
func (d *Directory) Remove(s Slot) { *d.link(d.pages[s]) = d.next[s] }

// Free puts a slot that is not in use on the free list.
func (d *Directory) Free(s Slot) { d.next[s], d.free = d.free, s }

// Take returns a slot from the free list, or None.
func (d *Directory) Take() Slot {
	s := d.free
	if s != None {
		d.free = d.next[s]
	}
	return s
}
