// Package vector holds the typed columns and the batches that operators
// exchange, after Boncz, Zukowski and Nes, "MonetDB/X100: Hyper-Pipelining
// Query Execution".
//
// A filter does not move cells: it narrows the batch's Selection, and a cell
// outside the selection holds anything. A vector belongs to whoever produced
// it and is overwritten by that producer's next call. The strings in it are
// ordinary immutable strings, which anyone may keep.
package vector
