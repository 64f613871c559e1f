package arena

import "golang.org/x/sys/unix"

// adviseHugePages spares most random accesses a walk of the page tables, and direct I/O the
// pinning of each small page. The kernel may refuse.
func adviseHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
