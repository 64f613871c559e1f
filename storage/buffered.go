package storage

// Buffered follows a successful Next. It appends the keys and values of further
// rows that the cursor has at hand, if any, until there are limit keys, and moves
// past them. They and the row of Next stay valid until another method moves the cursor.
func (c *Cursor) Buffered(keys, values [][]byte, limit int) (moreKeys, moreValues [][]byte) {
	return c.cells.Buffered(keys, values, limit, func(stored []byte) ([]byte, bool) {
		v := version(stored)
		return v.payload(), v[0]&^flagFrozen == 0 && c.isOld(v)
	})
}
