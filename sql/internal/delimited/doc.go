// Package delimited splits a stream into records and fields by the rules of
// MySQL's LOAD DATA. A Reader cuts it into blocks of whole records, which can be
// split on several cores. Fields are slices of their block unless they had to be unescaped.
package delimited
