package policy

// heap is a binary min-heap of slots, in 12 bytes a slot.
type heap[K Heat | int32] struct {
	nodes    []heapNode[K]
	position []uint32 // of each slot in nodes
}

type heapNode[K Heat | int32] struct {
	key  K
	slot Slot
}

func newHeap[K Heat | int32](slots int) *heap[K] {
	return &heap[K]{nodes: make([]heapNode[K], 0, slots), position: make([]uint32, slots)}
}

func (h *heap[K]) top() Slot {
	if len(h.nodes) == 0 {
		return None
	}
	return h.nodes[0].slot
}

func (h *heap[K]) push(s Slot, key K) {
	h.position[s] = uint32(len(h.nodes))
	h.nodes = append(h.nodes, heapNode[K]{slot: s})
	h.update(s, key)
}

func (h *heap[K]) update(s Slot, key K) {
	i := int(h.position[s])
	h.nodes[i].key = key
	h.sift(i)
}

func (h *heap[K]) remove(s Slot) {
	i, last := int(h.position[s]), len(h.nodes)-1
	h.swap(i, last)
	if h.nodes = h.nodes[:last]; i < last {
		h.sift(i)
	}
}

// halve scales every key, which leaves their order as it is.
func (h *heap[K]) halve() {
	for i := range h.nodes {
		h.nodes[i].key /= 2
	}
}

// sift moves node i up or down to its place.
func (h *heap[K]) sift(i int) {
	for i > 0 && h.less(i, (i-1)/2) {
		h.swap(i, (i-1)/2)
		i = (i - 1) / 2
	}
	for child := 2*i + 1; child < len(h.nodes); i, child = child, 2*child+1 {
		if child+1 < len(h.nodes) && h.less(child+1, child) {
			child++
		}
		if !h.less(child, i) {
			return
		}
		h.swap(i, child)
	}
}

func (h *heap[K]) less(i, j int) bool { return h.nodes[i].key < h.nodes[j].key }

func (h *heap[K]) swap(i, j int) {
	h.nodes[i], h.nodes[j] = h.nodes[j], h.nodes[i]
	h.position[h.nodes[i].slot], h.position[h.nodes[j].slot] = uint32(i), uint32(j)
}
