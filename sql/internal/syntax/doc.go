// Package syntax is the tree of a statement as it was written. Names in it are
// unresolved and expressions untyped. A tree is immutable once parsed, so that
// sessions share it and bind it again after the schema changes.
package syntax
