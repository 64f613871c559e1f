// Package tpch is a TPC-H-like workload: the tables, population, 22 queries and two
// refresh functions of the Transaction Processing Performance Council's TPC
// Benchmark H, whose clauses the comments cite. It is unaudited, so its figures are
// not comparable with published ones. It speaks MySQL's dialect through database/sql.
//
// # Departures from the specification
//
//   - The rows follow the specified distributions, but are not dbgen's. The weights
//     of the words in comments are rounded from counts in dbgen's output, and the
//     text that comments are cut from is 4 MiB long instead of 300 MB.
//   - Each stream runs the queries in a random order instead of a listed one.
//   - There is no power test, and no composite metric.
package tpch
