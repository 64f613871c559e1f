// Package logical is what a statement means: a tree of relational operators
// over resolved tables and typed expressions, with no word on how to run it.
//
// Every column has an id that is unique in its statement and that it keeps as
// it flows upward. A node passes on all columns of its inputs, except that an
// Aggregate hides them. So a rewrite may move nodes and conditions about
// without renumbering anything, and dropping unused columns is left to the planner.
package logical
