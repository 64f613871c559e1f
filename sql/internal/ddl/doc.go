// Package ddl checks and carries out the statements that change the schema.
// Each runs as one catalog.Change, so it happens entirely or not at all.
package ddl
