// Package table maps rows onto storage's trees: it keeps a table's indexes in
// step with its rows, enforces its constraints, loads it in bulk, and decodes
// entries into vectors.
//
// Every write reaches the primary index first. So the lock on a row's primary
// key also guards that row's entries in the other indexes.
//
// # Unique keys
//
// Storage makes an insert wait for any other writer of its key, and then refuses
// a duplicate. A write that wants the rival row instead (conflict.go) undoes its
// attempt, locks the rival, and starts over if that no longer has the key.
//
// # Foreign keys
//
// Keys are enforced row by row (foreign.go), without gap locks, by two rules:
//
//  1. Whoever makes a child refer to a key locks that key's entry in the
//     parent's unique index, Shared, and fails if it is absent.
//  2. Whoever takes a key from a parent first writes that entry, which locks it
//     Exclusive. Only then does it take a view of the latest rows, and lock and
//     test each child that it finds there. If one has gone by then, it looks
//     again in a new view: the child may have moved to another primary key.
//
// No orphan can commit. The two locks conflict and last until their
// transactions end, so one transaction ends first. If that is the parent's, the
// child finds the key absent. If it is the child's, it became visible before it
// let go, so the view of rule 2 shows it; and once the parent holds its lock, no
// other child can come. A child that is being deleted, changed or moved still
// shows in the view, and its lock makes the parent wait for the outcome. Neither
// rule reads the transaction's snapshot, so the isolation level plays no part,
// and both see what the statement itself has written.
package table
