// Package catalog holds the definitions of databases, tables and views, their
// AUTO_INCREMENT counters, and the statistics that the planner needs.
//
// A Schema is immutable; a change publishes a new one. Definitions are stored
// in storage's catalog tree (format.go), in the same transaction that creates or
// drops their trees, so a change is atomic across a crash.
//
// A statement is safe from changes if it
//
//  1. plans against Current,
//  2. locks the primary tree of each table it uses, shared, and then
//  3. finds that Current is still the same Schema.
//
// A change holds the exclusive lock on each table it alters, so it either
// waits for the statement's transaction or has committed by step 3. Commit
// releases locks before the new Schema can be published; Current therefore
// waits while a change commits.
//
// Lock order: the catalog tree, tables, a Counter and its record, Catalog.mu.
package catalog
