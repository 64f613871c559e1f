package experiment

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/tacetdb/tacet/bench/internal/measure"
	"github.com/tacetdb/tacet/engine"
)

// A database is loaded and closed. Runs use copies of it.
type database struct {
	dir   string
	pages int
}

// withEngine is measure.WithEngine without warnings, which would repeat for every run.
func withEngine(dir string, o engine.Options, use func(*engine.Engine, *sql.DB) error) error {
	o.Logger = slog.New(slog.DiscardHandler)
	return measure.WithEngine(dir, o, use)
}

// unmeasured are the options of an engine whose speed does not matter. A fixed batch spares it the calibration.
func unmeasured() engine.Options { return engine.Options{Pool: 64 * engine.MiB, ACE: 16, Sync: "off"} }

// load fills the database of that name, once in a run. A workload's Load method serves as fill.
func (e *env) load(ctx context.Context, name string, fill func(context.Context, *sql.DB, func(float64)) error) (database, error) {
	return cached(e, "load "+name, func() (d database, err error) {
		if d.dir, err = os.MkdirTemp(e.dir, "loaded-"); err != nil {
			return d, err
		}
		err = withEngine(d.dir, unmeasured(), func(en *engine.Engine, db *sql.DB) error {
			defer func() { d.pages = int(en.Stats().Storage.DataPages) }()
			return fill(ctx, db, e.progress.share("loading "+name))
		})
		return d, err
	})
}

// copyOf returns a copy of d, which the caller may change or remove.
func (e *env) copyOf(d database) (_ database, err error) {
	original := os.DirFS(d.dir)
	if d.dir, err = os.MkdirTemp(e.dir, "copy-"); err != nil {
		return d, err
	}
	if err := os.CopyFS(d.dir, original); err != nil || e.size == tiny {
		return d, err
	}
	return d, syncFiles(d.dir)
}

// withCopy is withEngine on a copy of d, which is then removed.
func (e *env) withCopy(d database, o engine.Options, use func(*engine.Engine, *sql.DB) error) (err error) {
	if d, err = e.copyOf(d); err != nil {
		return err
	}
	return errors.Join(withEngine(d.dir, o, use), os.RemoveAll(d.dir))
}

// syncFiles keeps the kernel from writing out a copy during a measurement.
func syncFiles(dir string) error {
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(file.Sync(), file.Close())
	})
}

// changed returns a changed copy of d.
func (e *env) changed(d database, change func(*sql.DB) error) (_ database, err error) {
	if d, err = e.copyOf(d); err != nil {
		return d, err
	}
	return d, withEngine(d.dir, unmeasured(), func(_ *engine.Engine, db *sql.DB) error { return change(db) })
}

// withDevices is withCopy with the log on the real device, and with the paper's SSD if o has a tier.
func (e *env) withDevices(d database, o engine.Options, use func(*engine.Engine, *sql.DB) error) (err error) {
	if d, err = e.copyOf(d); err != nil {
		return err
	}
	if e.size == tiny {
		o.Sync = "off"
	}
	if o.WALDir = filepath.Join(d.dir, "wal"); o.SSDSize != 0 {
		o.SSD, o.EmulateSSD = filepath.Join(d.dir, "tier"), "fusionio"
	}
	return errors.Join(withEngine(d.dir, o, use), os.RemoveAll(d.dir))
}
