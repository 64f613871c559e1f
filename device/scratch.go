package device

import (
	"crypto/rand"
	"errors"
	"path/filepath"
)

// OpenScratch returns a new, empty file in dir for direct I/O. Its name has 128 random
// bits, and is removed at once, so that not even a kill leaves the data behind. Where
// an open file cannot be removed, as on Windows, Close removes it.
func OpenScratch(fs FS, dir string) (File, error) {
	path := filepath.Join(dir, "tacet-scratch-"+rand.Text())
	f, err := fs.Open(path, Create|Direct)
	if err != nil {
		return nil, err
	}
	if fs.Remove(path) == nil {
		return f, nil
	}
	return &namedScratch{File: f, fs: fs, path: path}, nil
}

type namedScratch struct {
	File
	fs   FS
	path string
}

func (f *namedScratch) Close() error { return errors.Join(f.File.Close(), f.fs.Remove(f.path)) }
