// Package info describes the schema to SQL: as the tables of information_schema,
// and as SHOW, each form of which is a query over one such table.
//
// The rows are computed from an immutable catalog.Schema, so reading them takes
// no lock on a definition and sees all of a change or none of it.
package info
