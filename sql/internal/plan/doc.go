// Package plan chooses how to run a logical tree.
//
// Package rewrite first puts the tree in normal form. Then one pass goes from
// the root down. Each node is planned for a request: the columns that are
// needed, and the order or grouping that its consumer would like. Each result
// reports its Properties, and the consumer adds a sort only if they fall short.
//
//	access.go     an index for a table, from the ranges of constraint.go
//	graph.go      the inputs and conditions of adjacent joins, of all kinds
//	joinorder.go  their order: dynamic programming for a few, greedy for many
//	join.go       the method of each: hashing, or a lookup for each row
//	estimate.go   how many rows pass a condition; joinsize.go, a join
//	cost.go       what an operator costs
//
// The search follows Selinger et al., "Access Path Selection in a Relational
// Database Management System", but also tries bushy trees, and keeps only one
// interesting order: the consumer's.
//
// A lookup join pushes its conditions into any input, not only a table. So a
// subquery that was decorrelated still runs once for each row where that is cheaper.
//
// Tables are sampled on demand: a statement is planned without new samples,
// and again with those that cost little beside running it.
//
// A plan is immutable and holds no values of parameters, so sessions share it.
package plan
