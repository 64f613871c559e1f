package device

// Op is a kind of call, as the function given to MemFS.SetFault sees it. More may be added.
type Op string

// Every method of FS and File has an Op, except Close and IsDirect.
const (
	OpOpen    Op = "open"    // FS.Open
	OpRemove  Op = "remove"  // FS.Remove
	OpRename  Op = "rename"  // FS.Rename, with the old path
	OpList    Op = "list"    // FS.List
	OpMkdir   Op = "mkdir"   // FS.MkdirAll
	OpSyncDir Op = "syncdir" // FS.SyncDir
	OpLock    Op = "lock"    // FS.Lock
	OpRead    Op = "read"    // File.ReadAt, or one request of ReadBatch
	OpWrite   Op = "write"   // File.WriteAt, or one request of WriteBatch
	OpSync    Op = "sync"    // File.Sync
	OpStat    Op = "stat"    // File.Size
	OpResize  Op = "resize"  // File.Allocate and Truncate
)
