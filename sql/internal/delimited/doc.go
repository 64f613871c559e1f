// Package delimited splits a stream into records and fields by the rules of
// MySQL's LOAD DATA. It holds a block of the stream at a time, and fields are
// slices of that block unless they had to be unescaped.
package delimited
