// Package wal is the write-ahead log: an append-only stream of opaque records,
// made durable in groups and readable at any position.
//
// An LSN is a byte offset in the stream. The stream is cut into checksummed
// sectors (sector.go), which fill preallocated, recycled segment files
// (segments.go). Its newest part also stays in a ring in memory, which is both
// the write buffer and the cache for readers of old row versions.
//
// The log knows nothing of what its records mean. Redo, undo and checkpoints, as
// in ARIES, belong to package storage, which tells it what to keep ([Log.Recycle],
// [Log.Hold]) and how much room to have ready ([Log.Reserve]).
//
// Invariants:
//
//  1. One flush runs at a time, and each sector says how much of the stream was
//     durable when it was written. So Open can tell a torn tail, which it drops,
//     from damage before durable records, which it reports.
//  2. A sector is only ever rewritten with more of the same stream, so a flush
//     torn at a sector boundary keeps all that was durable before it.
//  3. Open erases what a torn flush left past the tail before anything is
//     appended. Otherwise it could later pass for a continuation.
//  4. After a failed write or sync, nothing more becomes durable.
//
// Locks: Log.mu is never held across I/O, nor together with another lock.
// segments.naming is held across changes to the directory, and comes before
// segments.mu, as does a slot of the read cache.
package wal
