package btree

import (
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// Buffered appends the next cells of an ascending scan, for as long as they are in
// leaves that were copied together and spans has fewer than limit. They lie in data
// until the iterator moves again. accept sees each leaf's, and says how many to take.
func Buffered[S page.Span](it *Iterator, spans []S, limit int, accept func(data []byte, spans []S) int) (data []byte, _ []S) {
	for !it.reverse && len(spans) < limit && !it.Ended() {
		if it.first >= it.stop {
			if data != nil && (len(it.ahead) == 0 || !it.tree.isTarget(it.ahead[:device.PageSize], target{key: it.lo})) {
				break
			}
			it.err = it.tree.retry(it.nextLeaf)
			continue
		}
		rest := device.PageSize + len(it.ahead)
		if data == nil {
			data = it.leaf[:rest]
		}
		first, count := len(spans), min(it.stop-it.first, limit-len(spans))
		spans = page.AppendSpans(spans, it.leaf, len(data)-rest, it.first, it.first+count)
		taken := accept(data, spans[first:])
		if spans, it.first = spans[:first+taken], it.first+taken; taken < count {
			break
		}
	}
	return data, spans
}

// Ended reports whether the scan is known to have no more cells.
func (it *Iterator) Ended() bool {
	return it.first >= it.stop && (it.tree == nil || it.last || it.err != nil)
}
