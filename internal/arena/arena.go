// Package arena maps memory outside the Go heap. The collector neither scans it
// nor counts it when deciding how far the heap may grow.
package arena

import "fmt"

// Arena is zeroed memory that is aligned for direct I/O.
type Arena struct {
	data []byte
}

// New maps n bytes.
func New(n int) (*Arena, error) {
	if n <= 0 {
		return nil, fmt.Errorf("an arena of %d bytes: the size must be positive", n)
	}
	data, err := mapMemory(n)
	if err != nil {
		return nil, fmt.Errorf("mapping %d bytes of memory: %w", n, err)
	}
	adviseHugePages(data)
	return &Arena{data: data}, nil
}

// Bytes returns the memory, which is valid until Close.
func (a *Arena) Bytes() []byte { return a.data }

// Close returns the memory to the operating system.
func (a *Arena) Close() error {
	data := a.data
	if data == nil {
		return nil
	}
	a.data = nil
	return unmapMemory(data)
}
