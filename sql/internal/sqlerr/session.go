package sqlerr

// The classes of sessions and their locks, in order of number.
var (
	UnknownThread    = Class{1094, "HY000"}
	TableReadLocked  = Class{1099, "HY000"}
	TableNotLocked   = Class{1100, "HY000"}
	LockedTables     = Class{1192, "HY000"}
	SessionVariable  = Class{1228, "HY000"}
	GlobalVariable   = Class{1229, "HY000"}
	QueryTimeout     = Class{3024, "HY000"}
	UserLockName     = Class{3057, "42000"}
	UserLockDeadlock = Class{3058, "HY000"}
)
