// Package storage is a transactional, multi-version, ordered key-value store:
// the B+trees that tables and indexes are made of. A [Tx] writes to a [Tree], and
// reads it through a [View] and a [Cursor]. No call keeps the keys or values that it
// is given, and a tree may be used only with the [DB] that it came from.
//
// A row is changed in place. Before that, an undo record with its previous
// version goes to the log, and the new version points to it. That one record
// serves rollback (undo.go), older snapshots (view.go) and purge (purge.go), and
// the version's header is the row's write lock (lock.go).
//
// # Invariants
//
//  1. A row's undo record is in the log before the row changes.
//  2. Undo and purge act on a row only if its version is the one that their
//     record made. So both can be repeated, after any crash, and unlike in ARIES
//     (Mohan et al.) no compensation records are needed.
//  3. A transaction becomes visible, and gives up its locks, only once its commit
//     record is durable (unless Options.NoSync).
//  4. The log is kept from the first record of the oldest transaction that is
//     running, unpurged, or invisible to some snapshot.
//  5. After a failure that leaves DRAM and the log in doubt, all work is refused
//     and nothing is recycled until the database is reopened.
//  6. A change is made only while the log's files have room to take it back, so a
//     full disk is an ordinary error (room.go).
//
// # Lock order
//
// DB.checkpointing, purger.running, a reshaper's slot, page latches; then any one
// of the registry, the lock table, or the redo gate, and last the log. Nobody waits
// for a transaction while holding any of these.
package storage
