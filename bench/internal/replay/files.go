package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/tacetdb/tacet/device"
)

var calibration = device.Budget{Bytes: 64 << 20, Duration: 1500 * time.Millisecond}

// A volume is a directory on a real device, which may be slowed down to an emulated one.
type volume struct {
	Device
	fs       device.FS
	emulator *device.Emulator // nil for a real device
}

// mount measures the device, unless it is to be emulated.
func (p Plan) mount(ctx context.Context, dir, emulate string) (v volume, err error) {
	if v.fs = p.FS; v.fs == nil {
		v.fs = device.OS()
	}
	if err := v.fs.MkdirAll(dir); err != nil {
		return v, err
	}
	file, err := device.OpenScratch(v.fs, dir)
	if err != nil {
		return v, err
	}
	defer func() {
		v.Dir, v.DirectIO = dir, file.IsDirect()
		err = errors.Join(err, file.Close())
	}()
	if emulate != "" && emulate != realDevice {
		profile, err := device.ProfileByName(emulate)
		v.Device, v.emulator = modelled(emulated, profile), device.Emulate(v.fs, profile, device.RealClock())
		v.fs = v.emulator
		return v, err
	}
	p.Progress("calibrating " + dir)
	c, err := device.Calibrate(ctx, file, device.RealClock(), calibration)
	if err == nil {
		v.Device = Device{Kind: physical, Asymmetry: c.Asymmetry(), WriteConcurrency: c.Write.Concurrency, profile: c.Profile()}
	}
	return v, err
}

// prepareFiles writes a data file that holds pages. All runs share it, since none looks at the contents.
func (p Plan) prepareFiles(ctx context.Context, pages []device.PageID) (*machine, error) {
	disk, err := p.mount(ctx, cmp.Or(p.Dir, os.TempDir()), p.Disk)
	if err != nil {
		return nil, err
	}
	var ssd volume
	if p.hasTier() {
		if ssd, err = p.mount(ctx, cmp.Or(p.SSDDir, disk.Dir), p.SSD); err != nil {
			return nil, err
		}
	}
	file, err := device.OpenScratch(disk.fs, disk.Dir)
	if err != nil {
		return nil, err
	}
	p.Progress("writing the trace's pages")
	store, ahead := device.NewPageFile(file), 0
	if slices.ContainsFunc(p.Configs, func(c Config) bool { return c.Options.Prefetch == "sequential" }) {
		ahead = disk.WriteConcurrency
	}
	if disk.emulator != nil {
		disk.emulator.SetDelays(false)
		defer disk.emulator.SetDelays(true)
	}
	if err := fill(ctx, store, pagesToWrite(pages, ahead)); err != nil {
		return nil, errors.Join(fmt.Errorf("write the trace's pages, up to page %d, in %s: %w", pages[len(pages)-1], disk.Dir, err), file.Close())
	}
	start := func() rig { return rig{clock: device.RealClock(), disk: store, ssd: scratchFS{ssd.fs, ssd.Dir}} }
	return &machine{disk: disk.Device, ssd: ssd.Device, start: start, close: file.Close}, nil
}

// pagesToWrite adds to ascending pages those that a prefetcher may read ahead of them. It
// leaves no holes unless they would be most of the file, since holes scatter it over the device.
func pagesToWrite(pages []device.PageID, ahead int) iter.Seq[device.PageID] {
	isDense := int64(pages[len(pages)-1]-pages[0]) < 4*int64(len(pages))
	return func(yield func(device.PageID) bool) {
		next := int64(pages[0])
		for _, page := range pages {
			if !isDense {
				next = max(next, int64(page))
			}
			for ; next <= min(int64(page)+int64(ahead), math.MaxUint32); next++ {
				if !yield(device.PageID(next)) {
					return
				}
			}
		}
	}
}

// fill writes sealed pages of noise, which no device can compress.
func fill(ctx context.Context, store device.PageStore, ids iter.Seq[device.PageID]) error {
	const batchPages = 256
	data := device.Aligned(batchPages * device.PageSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // never fails
	var batch []device.Page
	for id := range ids {
		if len(batch) == batchPages {
			if err := cmp.Or(ctx.Err(), store.WritePages(batch)); err != nil {
				return err
			}
			batch = batch[:0]
		}
		page := device.Page{ID: id, Data: data[len(batch)*device.PageSize:][:device.PageSize]}
		page.Seal()
		batch = append(batch, page)
	}
	return cmp.Or(store.WritePages(batch), store.Sync())
}

// scratchFS answers every name with a new scratch file, so that a tier starts cold and leaves nothing behind.
type scratchFS struct {
	device.FS
	dir string
}

func (s scratchFS) Open(string, device.OpenFlag) (device.File, error) {
	return device.OpenScratch(s.FS, s.dir)
}

func (scratchFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }
