// Package uring submits batches of vectored reads and writes through Linux's
// io_uring, with raw system calls. It is empty on other systems.
//
// A ring belongs to one goroutine from submission until its last completion, and
// is empty in between. So completions need no routing, the queues cannot
// overflow, and the kernel holds no buffer once a call has returned.
package uring
