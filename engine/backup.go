package engine

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/storage"
)

// Backup makes a consistent copy of the database in dir, which must be new or empty, while
// others go on reading and writing. The copy holds every commit from before the call and is
// durable on return. It opens like any database, with its log inside. Damage in the original
// fails the backup, and what a failed one leaves does not open. Close ends a backup
// with storage.ErrClosed.
func (e *Engine) Backup(ctx context.Context, dir string) error {
	return e.BackupWithProgress(ctx, dir, nil)
}

// BackupWithProgress is Backup, and tells progress often how far each stage has got.
// The stages are named for people. The backup waits for each call.
func (e *Engine) BackupWithProgress(ctx context.Context, dir string, progress func(stage string, done, total int64)) error {
	if dir == "" {
		return errors.New("the backup's directory is not named")
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	e.mu.Lock()
	if e.conns == nil {
		e.mu.Unlock()
		return storage.ErrClosed
	}
	e.backups.Add(1)
	e.mu.Unlock()
	defer e.backups.Done()
	defer context.AfterFunc(e.closing, func() { cancel(storage.ErrClosed) })()
	return e.store.Backup(ctx, e.options.FS, dir, progress)
}
