// Package spill holds more data than fits in memory, in temporary files that
// vanish with their users. Sorter is an external merge sort of byte strings,
// which serves ORDER BY and index builds alike.
package spill
