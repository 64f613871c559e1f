// Package buffer is the DRAM bufferpool: frames in one arena outside the Go
// heap, a replacement policy, and ACE (ace.go) around that policy.
//
// Rules for callers:
//
//  1. A pin keeps a page in its frame; the frame's latch guards the bytes. Pin
//     before latching, and unlatch before unpinning.
//  2. Hold no latch while calling the pool. So no latch is held across page I/O,
//     and whoever writes a page back may safely wait for its latch.
//  3. Get and Create wait when every frame is pinned. Callers that hold a pin
//     while asking for another must be few enough to leave some frames free.
//  4. After changing a page, call MarkDirty before unlatching. The pool makes
//     the log durable up to that LSN before the page leaves DRAM.
//
// Lock order: Frame.writing (by page id), then the latch; and Pool.mu, then a
// shard of the page table. Neither of the last two is held across I/O. A hit
// takes only its shard's lock, and tells the policy through a queue.
package buffer
