package sql

import (
	"cmp"
	"errors"
	"os"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/exec"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/storage"
)

// Options configure a DB. A zero field gets its default.
type Options struct {
	// WorkMem is the bytes that one statement may use to sort, join and group; 64 MiB by default.
	WorkMem int64
	// FS and TempDir hold what a statement spills beyond WorkMem; by default the system's temporary directory.
	FS      device.FS
	TempDir string
	// Clock tells NOW, and times SLEEP and the statistics; by default the real one.
	Clock device.Clock
	// Status returns the values of SHOW STATUS by name. Any session may call it at any time.
	Status func() map[string]string
}

// DB is the SQL view of a store. It is safe for concurrent use.
type DB struct {
	store     *storage.DB
	catalog   *catalog.Catalog
	config    exec.Config
	cache     planCache
	poolPages int64
	sessions  atomic.Uint64 // started so far
	closed    atomic.Bool
	registry  registry
	globals   globals
	status    func() map[string]string
}

// Open loads the catalog of store. A new one starts with the database main. A store
// may have only one DB at a time, which takes all its trees and must be closed before it.
func Open(store *storage.DB, o Options) (*DB, error) {
	if o.WorkMem < 0 {
		return nil, errors.New("the work memory must not be negative")
	}
	if o.FS == nil {
		o.FS = device.OS()
	}
	if o.Status == nil {
		o.Status = func() map[string]string { return nil }
	}
	if o.Clock == nil {
		o.Clock = device.RealClock()
	}
	c, err := catalog.Open(store)
	if err != nil {
		return nil, err
	}
	space := spill.Space{FS: o.FS, Dir: cmp.Or(o.TempDir, os.TempDir())}
	space.Sweep()
	return &DB{store: store, catalog: c, status: o.Status, poolPages: int64(store.Stats().Pool.Frames), config: exec.Config{
		WorkMem: cmp.Or(o.WorkMem, 64<<20),
		Spill:   space,
		Clock:   o.Clock,
	}}, nil
}

// Close refuses further statements, and stores where AUTO_INCREMENT is to go on.
// It leaves the store open, and sessions to their owners.
func (db *DB) Close() error {
	if db.closed.Swap(true) {
		return nil
	}
	if err := db.catalog.Settle(); !device.IsFull(err) {
		return err
	}
	return nil // some values are skipped, as after a crash
}

// Extents calls visit for each extent of every table and of its indexes, as storage.DB.Extents does for trees.
func (db *DB) Extents(visit func(database, table string, e storage.Extent)) {
	var trees []*storage.Tree
	var owners []*catalog.Table
	for _, d := range db.catalog.Current().Databases() {
		for _, t := range d.Tables() {
			for _, index := range t.Indexes {
				trees, owners = append(trees, index.Tree), append(owners, t)
			}
		}
	}
	db.store.Extents(trees, func(tree int, e storage.Extent) { visit(owners[tree].Database, owners[tree].Name, e) })
}
