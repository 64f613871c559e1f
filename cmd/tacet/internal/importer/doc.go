// Package importer loads a delimited file into a table, as people save such files.
//
// Text travels through these stages, each in a file of its own:
//
//	source   gzip and the encoding: bytes become UTF-8
//	record   quotes and line ends: text becomes fields
//	layout   the delimiter and the header, from the start of the file
//	survey   what the values of each column have in common
//	column   one type and one spelling for each column, or the reason why there is none
//	load     fields become rows of LOAD DATA
//
// # Invariants
//
//  1. The file is read twice and never held. The first reading decides, because the
//     value that settles a column's type or its order of day and month may be the last.
//  2. What the file leaves open is not guessed: the error names a line, a column and
//     the flag that settles it. What the file did settle, and what was left out, is noted.
//  3. One statement loads all rows, and a new table gets its name only once it is full.
package importer
