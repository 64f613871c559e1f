// Package blocking makes system calls that wait for a device, without keeping other
// goroutines from the processor meanwhile. It is empty on systems other than Linux.
package blocking
