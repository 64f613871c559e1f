// Package codec turns values into the keys and rows that storage holds.
//
// # Keys
//
// A key is a sequence of parts, and compares as bytes the way its values
// compare. No part is a prefix of another, so a descending part is simply the
// ascending one with its bits inverted. The first byte of a part says:
//
//	00        NULL, in every type
//	01        a wide negative decimal: ^length, ^magnitude
//	02..09    a negative number in 8..1 bytes
//	0A..89    0..127
//	8A..F5    128..27775, with one more byte
//	F6..FD    a positive number in 1..8 bytes
//	FE        a wide positive decimal: length, magnitude
//
// Decimals are unscaled; dates count days, datetimes and times their smallest
// unit, and an ENUM is its index.
// A float is the number that its bits make. Strings follow their collation.
//
// # Rows
//
//	null bitmap | fixed-width columns | variable-width columns
//
// The bitmap has a bit for each nullable column. Fixed-width columns are
// little-endian, at offsets that the table's definition fixes. Each other
// column is a uvarint length and its bytes. A row leaves out the primary-key
// columns that its key restores.
package codec
