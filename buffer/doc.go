// Package buffer is the DRAM bufferpool: frames in one arena outside the Go
// heap, a replacement policy, and ACE around that policy. ACE's Evictor and Writer
// are in ace.go, and its Reader in prefetch.go. Each says where it departs from the paper.
// The policies are in internal/policy. Trace replay drives this same pool.
//
// # Rules for callers
//
//  1. A pin keeps a page in its frame; the frame's latch ([Frame.Lock], [Frame.RLock])
//     guards the bytes. Pin before latching, and unlatch before unpinning.
//  2. Hold no latch while calling the pool. So no latch is held across page I/O,
//     and whoever writes a page back may safely wait for its latch.
//  3. Get and Create wait when every frame is pinned. Callers that hold a pin
//     while asking for another must be few enough to leave some frames free.
//  4. After changing a page, call MarkDirty before unlatching. The pool makes
//     the log durable up to that LSN before the page leaves DRAM.
//
// # Invariants
//
// A frame is dirty in two senses. It is really dirty until a write of its last change
// has returned, and only that decides whether it may be evicted; so whoever holds
// Frame.writing and finds it dirty needs no pin. To the policy it is clean as soon as
// the pool has decided to write it. So for a single client, hits and misses do not
// depend on how long writes take, unless it prefetches, which never waits for one, or
// reads in the background.
//
// A transfer that fails, even by a panic of the store, fails the call that needed it
// and loses nothing: an unread page is read again, and an unwritten one stays dirty.
//
// # Lock order
//
// Frame.writing (by frame id), then the latch; and Pool.mu, then a
// shard of the page table. Neither of the last two is held across I/O. A hit
// takes only its shard's lock, and tells the policy through a queue. Share holds
// several latches in any order, which is safe because it waits only for the first.
package buffer
