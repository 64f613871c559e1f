// Package spill holds more data than fits in memory, in temporary files that
// vanish with their users. It knows only records, which are a key and a value
// of bytes, and offers the three algorithms that everything else comes down to:
//
//   - Sorter, an external merge sort, for ORDER BY, grouping and index builds;
//   - Joiner, the Grace hash join of Kitsuregawa, Tanaka and Moto-oka;
//   - Distinct, which drops duplicates.
//
// Each has a Memory that it stays near, which its user may change at any time
// unless it is a Parallel sorter.
package spill
