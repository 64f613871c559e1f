package btree

import (
	"github.com/tacetdb/tacet/device"
)

// Buffered appends the cells that Next would return, for as long as they are in
// leaves already copied, keys has fewer than limit, and accept passes their values
// on. So it overwrites nothing, and they are valid together with the last of Next.
func (it *Iterator) Buffered(keys, values [][]byte, limit int, accept func(value []byte) ([]byte, bool)) (_, _ [][]byte) {
	for !it.reverse && len(keys) < limit {
		if it.first >= it.stop {
			if it.tree == nil || it.last || it.err != nil || len(it.ahead) == 0 ||
				!it.tree.isTarget(it.ahead[:device.PageSize], target{key: it.lo}) {
				break
			}
			it.err = it.nextLeaf()
			continue
		}
		key, stored := it.leaf.Cell(it.first)
		value, ok := accept(stored)
		if !ok {
			break
		}
		keys, values = append(keys, key), append(values, value)
		it.first++
	}
	return keys, values
}
