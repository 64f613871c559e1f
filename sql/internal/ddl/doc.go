// Package ddl checks and carries out the statements that change the schema.
// Each runs as one catalog.Change, so it happens entirely or not at all, and a
// step may fail after others have begun to act.
//
// Whatever makes or changes a table takes one path: start a draft from the old
// definition or from nothing, apply the clauses to it, and realize it. If the
// rows as they are stored suit the new definition, the table keeps its trees
// and only new indexes are built. Otherwise the rows are copied to new trees,
// which snapshots older than the change cannot read.
package ddl
