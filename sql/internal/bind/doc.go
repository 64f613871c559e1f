// Package bind resolves the names in a syntax tree against a schema, checks
// its types, and yields the statement's logical tree.
//
// A parameter takes the type of its argument, so a binding holds only for
// arguments of like types. Its Signature says which.
package bind
