// Package table maps rows onto storage's trees: it keeps a table's indexes in
// step with its rows, enforces its constraints, and decodes entries into vectors.
//
// Every write reaches the primary index first. So the lock on a row's primary
// key also guards that row's entries in the other indexes.
package table
