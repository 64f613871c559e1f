// Package ssdext extends the bufferpool onto an SSD. A [Tier] wraps the data file
// with a cache that may be attached, resized, detached or lost at any time.
//
// Two papers supply its algorithms. Canim, Mihaila, Bhattacharjee, Ross and Lang, "SSD
// Bufferpool Extensions for Database Systems": TAC (internal/policy/tac.go), background
// writers (admit.go) and write-back (destage.go). Ou and Härder, "Improving Database
// Performance Using a Flash-Based Write Cache": writecache.go and internal/policy/tracks.go.
//
// It departs from them in that the log, not the SSD, vouches for a dirty page; the default
// policy counts each page's reads as well as its extent's (internal/policy/tacpage.go); and the
// directory survives a restart (save.go).
//
// # Life of a tier
//
// A database calls [New], [Tier.Resume] if it has an SSD, and [Tier.Checkpoint]; recovers; and
// calls [Tier.Recovered]. From then on each of its checkpoints is a [Tier.Sync] and a Checkpoint.
// Without a log, New and [Tier.Attach] are enough, but only the mode "write-through" is safe.
//
// # Invariants
//
//  1. The SSD is never the only copy. A dirty page, newer than the disk's, has changed
//     since the last Sync began, so the log can rebuild it. Sync destages them all.
//  2. A page has at most one slot, whose entry holds the checksum of the version it
//     expects. Anything else read from there is a miss, or for a dirty page a loss.
//  3. A busy slot belongs to one call, and others wait for it. A call takes all of
//     its slots at once, and waits for none while it holds any.
//  4. A write drops its page's admission, queued or in flight, and never waits for it.
//  5. Only one destage runs at a time, and no other write of its pages goes to the disk.
//  6. A saved directory is right about every page that the log has not touched since
//     the checkpoint of its token. Recovery writes each of the others before it reads it.
//  7. After an SSD error, or a panic, a call gives up. The Tier then rebuilds the dirty
//     pages on the disk, drops the cache, and repeats a call that erred there.
//
// # Lock order
//
// Tier.changing, Tier.gate, one of Tier.token, Tier.mu and cache.destaging, then cache.mu.
// Every call shares the gate, and only a change of cache closes it. cache.mu guards all
// of a cache's state in memory, and is never held across I/O.
package ssdext
