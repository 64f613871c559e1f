package sqlerr

// The classes of definitions and of the session, in order of number.
var (
	DatabaseDenied = Class{1044, "42000"}
)
