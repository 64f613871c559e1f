// Package keyrange turns bounds on the columns of an index into spans of keys.
// The planner chooses the bounds; their values, which may be parameters or
// outer references, are known only when a scan opens. A span holds exactly the
// keys that satisfy its bounds, so the scan need not test them again.
package keyrange
