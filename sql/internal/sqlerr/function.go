package sqlerr

// The classes for types, collations and functions.
var (
	CollationMismatch  = Class{1253, "42000"}
	MixedCollations    = Class{1267, "HY000"}
	MixedCollations3   = Class{1270, "HY000"}
	MixedCollationsN   = Class{1271, "HY000"}
	WrongFunctionValue = Class{1411, "HY000"}
	WidthTooBig        = Class{1439, "42000"}
	DateOverflow       = Class{1441, "22008"}
	WrongLiteral       = Class{1525, "HY000"}
	LogarithmDomain    = Class{3020, "2201E"}
	RegexpSyntax       = Class{3685, "HY000"}
	RegexpIndex        = Class{3686, "HY000"}
	RegexpTimeout      = Class{3699, "HY000"}
)

// RepeatedMember is the error for an ENUM with two members that are equal.
func RepeatedMember(column, member string) error {
	return Class{1291, "HY000"}.New("Column '%s' has duplicated value '%.64s' in ENUM", column, member)
}
