package sqlerr

// The classes of running a plan, in order of number.
var (
	SubqueryRows   = Class{1242, "21000"}
	LockBusy       = Class{3572, "HY000"}
	RecursionDepth = Class{3636, "HY000"}
)
