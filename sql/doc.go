// Package sql runs MySQL's dialect of SQL on a storage.DB. Most programs want
// package engine, which opens the store too and offers a database/sql driver.
//
// Open gives a DB, which many goroutines share. Each takes a Session, which runs text
// or a prepared Stmt and streams a Result of Values. A failure is an *Error.
//
// A statement passes through the packages under internal, in this order:
//
//	parse    text to a syntax tree
//	bind     names and types, to a logical tree
//	rewrite  that tree to a normal form, with subqueries as joins
//	plan     access paths and join order, to a physical plan
//	exec     operators over batches of column vectors
//
// They stand on types, vector and expr for values and expressions; on catalog
// and ddl for definitions, which info describes; and on codec, keyrange and table
// for the mapping of rows to keys. This package adds sessions, their variables and
// transactions, and a cache of plans that lets a repeated statement go straight to exec.
//
// Invariants:
//
//  1. A statement that fails changes nothing. A deadlock undoes its whole transaction.
//  2. A plan runs only while its tables are locked against changes of
//     definition, and only under the schema it was made for.
//  3. What is not supported is refused with error 1235, never ignored.
//
// A session's transactions form one storage.Party: the client's own, that of a
// definition, and those that hold its table locks and named locks.
//
// Every mutex in this package is a leaf: nothing is locked under it.
package sql
