// Package types defines SQL types, single values, and the conversions and
// comparisons between them. It is the reference for what a value means; the
// vector kernels elsewhere are shortcuts that must agree with it.
//
// Every value has one of three representations:
//
//	int64    Int; Uint (its bits); Decimal (times 10^scale);
//	         Date and DateTime (microseconds since 1970, UTC);
//	         Time (microseconds); Enum (its index); Bit
//	float64  Float
//	string   Text (UTF-8) and Bytes
//
// Text is UTF-8 in every character set; ascii and latin1 only limit its characters.
// A collation turns a string into weights, which compare as bytes.
//
// A decimal that does not fit an int64 is "wide" and goes through math/big.
// A decimal that fits is never wide, so equal cells have equal representations.
package types
