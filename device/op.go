package device

// Op is a kind of file system call.
type Op string

// The calls that a fault function sees. Allocate and Truncate are both OpResize.
const (
	OpOpen    Op = "open"
	OpRead    Op = "read"
	OpWrite   Op = "write"
	OpSync    Op = "sync"
	OpResize  Op = "resize"
	OpStat    Op = "stat"
	OpRemove  Op = "remove"
	OpRename  Op = "rename"
	OpList    Op = "list"
	OpMkdir   Op = "mkdir"
	OpSyncDir Op = "syncdir"
	OpLock    Op = "lock"
)
