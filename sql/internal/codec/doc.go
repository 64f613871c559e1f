// Package codec turns values into the keys and rows that storage holds.
//
// A key is a sequence of parts, and compares as bytes the way its values
// compare. No part is a prefix of another, so a descending part is simply the
// ascending one with its bits inverted.
//
// A row has its fixed-width columns at offsets that the table's definition fixes,
// and leaves out the primary-key columns that its key restores.
//
// docs/formats.md has the bytes of both.
package codec
