package wire

import "bufio"

// ExpectFile makes c read in large pieces, until done is called. A file comes in many packets,
// which are not worth a system call each.
func (c *Conn) ExpectFile() (done func()) {
	const fileReadSize = 256 << 10
	usual := c.r
	c.r = bufio.NewReaderSize(usual, fileReadSize)
	return func() {
		if c.r.Buffered() == 0 { // or else the client has sent its next command already
			c.r = usual
		}
	}
}
