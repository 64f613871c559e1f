package ssdext

// slotHeap is a binary min-heap of the occupied slots, in 12 bytes a slot.
// The free slots lie behind it in the same array.
type slotHeap struct {
	nodes    []heapNode // [:size] is the heap
	size     int
	position []uint32 // of each slot in nodes
}

type heapNode struct {
	key  heat
	slot slot
}

func newSlotHeap(slots int) slotHeap {
	h := slotHeap{nodes: make([]heapNode, slots), position: make([]uint32, slots)}
	for i := range slots {
		h.nodes[i].slot, h.position[i] = slot(i), uint32(i)
	}
	return h
}

func (h *slotHeap) full() bool { return h.size == len(h.nodes) }

func (h *slotHeap) top() slot { return h.nodes[0].slot }

// push occupies a free slot and returns it.
func (h *slotHeap) push(key heat) slot {
	s := h.nodes[h.size].slot
	h.size++
	h.update(s, key)
	return s
}

func (h *slotHeap) update(s slot, key heat) {
	i := int(h.position[s])
	h.nodes[i].key = key
	h.sift(i)
}

func (h *slotHeap) remove(s slot) {
	i := int(h.position[s])
	h.size--
	h.swap(i, h.size)
	if i < h.size {
		h.sift(i)
	}
}

// halve scales every key, which leaves their order as it is.
func (h *slotHeap) halve() {
	for i := range h.size {
		h.nodes[i].key /= 2
	}
}

// sift moves node i up or down to its place.
func (h *slotHeap) sift(i int) {
	for i > 0 && h.less(i, (i-1)/2) {
		h.swap(i, (i-1)/2)
		i = (i - 1) / 2
	}
	for child := 2*i + 1; child < h.size; i, child = child, 2*child+1 {
		if child+1 < h.size && h.less(child+1, child) {
			child++
		}
		if !h.less(child, i) {
			return
		}
		h.swap(i, child)
	}
}

func (h *slotHeap) less(i, j int) bool { return h.nodes[i].key < h.nodes[j].key }

func (h *slotHeap) swap(i, j int) {
	h.nodes[i], h.nodes[j] = h.nodes[j], h.nodes[i]
	h.position[h.nodes[i].slot], h.position[h.nodes[j].slot] = uint32(i), uint32(j)
}
