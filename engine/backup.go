package engine

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/storage"
)

// BackupOptions configure Backup. The zero value is the default.
type BackupOptions struct {
	// Progress, if set, is told often how far each stage has got, and the backup waits
	// for it. The stages are named for people, and their names may change.
	Progress func(stage string, done, total int64)
}

// Backup makes a consistent copy of the database in dir, which must be new or empty, while
// others go on reading and writing. The copy holds every commit from before the call and is
// durable on return. It opens like any database, with its log inside. Damage in the original
// fails the backup with ErrCorrupt, and what a failed one leaves does not open.
func (e *Engine) Backup(ctx context.Context, dir string, o BackupOptions) error {
	if dir == "" {
		return errors.New("the backup's directory is not named")
	}
	ctx, leave, err := e.enter(ctx)
	if err != nil {
		return err
	}
	defer leave()
	return markFull(e.store.Backup(ctx, dir, storage.BackupOptions{FS: e.options.FS, Progress: o.Progress}))
}
