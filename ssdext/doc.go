// Package ssdext extends the bufferpool onto an SSD. A [Tier] wraps the data file
// as a write-through cache, filled by Temperature-Aware Caching (TAC) from Canim,
// Mihaila, Bhattacharjee, Ross and Lang, "SSD Bufferpool Extensions for Database
// Systems". The algorithm is in tac.go; tier.go adds I/O and concurrency.
//
// # Invariants
//
//  1. The SSD is never the only copy: a write succeeds when the disk's does.
//  2. A page has at most one slot, whose entry holds the checksum of the version
//     it expects. Anything else read from there is a miss, as is any SSD error.
//  3. A slot under I/O belongs to one call. Others neither read it nor reuse it;
//     they may only mark it stale, and its owner then frees it.
//  4. When a write returns, its page is either in the slot that this very write
//     refreshed or not cached, and no read begun earlier can still admit it.
//
// # Locks
//
// One mutex guards all state in memory. It is never held across I/O.
//
// # Departures from the paper
//
//   - Where the disk streams faster than the SSD reads, which the paper assumes
//     away, scans go to the disk, add no heat and are not admitted.
//   - If the coldest page is under I/O, the newcomer is turned away.
//   - The paper gives no aging period; see agingFactor.
package ssdext
