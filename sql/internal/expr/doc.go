// Package expr is typed expressions: their tree, the functions and aggregates
// they call, and their evaluation a vector at a time.
//
// Call type-checks a function's arguments and makes every conversion explicit,
// so a kernel knows the representation of its inputs. To add a function, describe
// it with define and pass it to register from a file's init: the binder finds it
// by name. The operators that scans spend their time in have kernels of their own.
//
// The strings that a call compares are first given one collation, by MySQL's
// rules of coercibility. Expressions hold no state, so goroutines may share them.
//
// An expression names columns by ColumnID. Compile resolves an id against the
// layout of the operator's input; any other id is an outer reference, a value
// that an enclosing operator has bound in the Env. That one mechanism serves
// index joins and the assignments of UPDATE.
//
// Only selected rows are evaluated, so an error in a branch not taken is not raised.
package expr
