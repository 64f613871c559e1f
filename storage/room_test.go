package storage

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func TestRollbackSplitsPagesWhenTheDataFileCannotGrow(t *testing.T) {
	f, long := seeded(t), strings.Repeat("v", 1000)
	f.commit(func(tx *Tx) { f.insertRange(tx, 0, 100) })
	shrinker := f.begin()
	for i := range 100 {
		f.ok(f.update(shrinker, fmt.Sprintf("%08d", i), "short"))
	}
	fs := f.db.options.FS.(*device.MemFS)
	fs.SetFault(func(op device.Op, path string) error {
		if op == device.OpResize && strings.HasSuffix(path, dataName) {
			return syscall.ENOSPC
		}
		return nil
	})
	// Another takes the room in those leaves, and then every free page.
	f.commit(func(tx *Tx) {
		for i := range 100 {
			f.ok(f.insert(tx, fmt.Sprintf("%08d+", i), long[:900]))
		}
		var err error
		for i := 0; err == nil; i++ {
			err = f.insert(tx, fmt.Sprintf("z%08d", i), long)
		}
		f.is(err, syscall.ENOSPC)
	})
	before := f.tree.Pages()
	if f.ok(shrinker.Rollback()); f.tree.Pages() <= before {
		t.Error("the rollback needed no page")
	}
	if debt := f.db.debts.rollback.Load(); debt != 0 {
		t.Errorf("a debt of %d bytes outlives the transactions", debt)
	}
}
