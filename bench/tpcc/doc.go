// Package tpcc is a TPC-C-like workload: the tables, population, transactions and
// consistency conditions of the TPC Benchmark C specification, whose clauses the
// comments cite. It is unaudited, so its figures are not comparable with published
// ones. It speaks MySQL's dialect or SQLite's through database/sql, and knows no driver.
//
// # Invariants
//
//  1. Money never passes through a float, except in SQLite, which has no decimals.
//  2. Rows are locked in one order (stock by item, then district; orders before
//     customer; customer, district, warehouse), so deadlocks are rare. The
//     specification leaves the order within a transaction open, and the hottest
//     rows come last so that nobody holds them while waiting for a slow disk.
//  3. A value that is written back was read with FOR UPDATE, so snapshot
//     isolation is enough.
//
// # Departures from the specification
//
//   - There are no keying times, think times or screens.
//   - A client serves every terminal: each transaction draws its home warehouse,
//     so that any number of clients touches all of the data.
//   - Delivery runs at once, as one transaction, instead of being queued.
//   - There are no foreign keys.
package tpcc
