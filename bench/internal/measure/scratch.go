package measure

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	loaded   = "loaded" // the database that each configuration copies
	tierName = "tier"
)

// scratch holds a comparison's files. A database is the directory root/NAME, and its
// log is logRoot/NAME/wal, which is the engine's default when the two roots are one.
type scratch struct {
	root, logRoot string
	tier          string
	ownsTier      bool
}

func (s *scratch) create(dir, logDir, tier string) (err error) {
	if s.root, err = makeScratchDir(cmp.Or(dir, os.TempDir())); err != nil {
		return err
	}
	s.tier = cmp.Or(tier, filepath.Join(s.root, tierName))
	_, err = os.Lstat(s.tier)
	s.ownsTier = errors.Is(err, fs.ErrNotExist)
	if logDir == "" {
		s.logRoot = s.root
		return nil
	}
	s.logRoot, err = makeScratchDir(logDir)
	return err
}

func makeScratchDir(parent string) (string, error) {
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return "", err
	}
	return os.MkdirTemp(parent, "tacet-bench-")
}

func (s *scratch) data(name string) string { return filepath.Join(s.root, name) }
func (s *scratch) log(name string) string  { return filepath.Join(s.logRoot, name, "wal") }

// discard removes one database and the tier.
func (s *scratch) discard(name string) (err error) {
	if s.ownsTier {
		if err = os.Remove(s.tier); errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
	}
	return errors.Join(err, os.RemoveAll(s.data(name)), os.RemoveAll(filepath.Dir(s.log(name))))
}

func (s *scratch) remove() error { return errors.Join(os.RemoveAll(s.root), os.RemoveAll(s.logRoot)) }

// copy duplicates a closed database.
func (s *scratch) copy(ctx context.Context, from, to string) error {
	if err := copyFiles(ctx, s.data(from), s.data(to)); err != nil {
		return err
	}
	return copyFiles(ctx, s.log(from), s.log(to))
}

// copyFiles copies the files of a directory, but not its subdirectories.
func copyFiles(ctx context.Context, from, to string) error {
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(to, 0o700); err != nil {
		return err
	}
	for _, entry := range entries {
		if entry.IsDir() {
			continue
		}
		if err := copyFile(ctx, filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

// copyFile syncs the copy, or the kernel would write it out during the measurement.
func copyFile(ctx context.Context, from, to string) error {
	const step = 64 << 20 // between looks at ctx
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	for err == nil {
		_, err = io.CopyN(target, source, step)
		err = cmp.Or(ctx.Err(), err)
	}
	if errors.Is(err, io.EOF) {
		err = target.Sync()
	}
	return errors.Join(err, target.Close())
}
