package engine

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/storage"
)

// Backup makes a consistent copy of the database in dir, which must be new or empty, while
// others go on reading and writing. The copy holds every commit from before the call and is
// durable on return. It opens like any database, with its log inside. Damage in the original
// fails the backup, and what a failed one leaves does not open. Close ends a backup.
func (e *Engine) Backup(ctx context.Context, dir string) error {
	if dir == "" {
		return errors.New("the backup's directory is not named")
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	e.mu.Lock()
	if e.conns == nil {
		e.mu.Unlock()
		return storage.ErrClosed
	}
	e.backups.Add(1)
	e.mu.Unlock()
	defer e.backups.Done()
	defer context.AfterFunc(e.closing, cancel)()
	return e.store.Backup(ctx, e.options.FS, dir)
}
