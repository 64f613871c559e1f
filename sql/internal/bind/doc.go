// Package bind resolves the names in a syntax tree against a schema, checks
// its types, and yields the statement's logical tree.
//
// A query block is bound in two passes. The first turns each clause into
// expressions over the columns of FROM. What is not a function of one row, such
// as an aggregate, a subquery or a window function, becomes a reference to a
// column that nothing yields yet. The second, a stage, stacks the operators in
// the order in which the clauses take effect, and places the operator for such a
// column just below the first one that reads it.
//
// Much of SQL needs no operator of its own. Views and common table expressions
// are bound anew wherever they are named. A subquery is a join whose right side
// may refer to its left. DISTINCT, INTERSECT, EXCEPT and ROLLUP are groupings.
//
// A parameter takes the type of its argument, so a binding holds only for
// arguments of like types. Its Signature says which. A marker may also stand for
// a literal that was taken out of the text: see Interchangeable.
package bind
