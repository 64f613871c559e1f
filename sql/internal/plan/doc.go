// Package plan chooses how to run a logical tree.
//
// It makes one pass from the root down. Each node is planned for a request:
// the conditions to apply, the columns that are needed, and the order or
// grouping that its consumer would like. Handing a request on is what pushes
// conditions down and prunes columns. Each result reports its Properties, and
// the consumer adds a sort only if they fall short.
//
// Access paths are chosen by cost with a regard for useful orders, after
// Selinger et al., "Access Path Selection in a Relational Database Management
// System". Unlike there, joins are ordered greedily from several starting
// tables, which takes polynomial time for any number of them.
//
// A plan is immutable and holds no values of parameters, so sessions share it.
package plan
