package ssdext

import (
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/tacetdb/tacet/device"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBroken = errors.New("broken")

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func stamp(p device.Page, version uint64) {
	binary.LittleEndian.PutUint64(p.Data[device.SealSize:], version)
	p.Seal()
}

func versionOf(p device.Page) uint64 { return binary.LittleEndian.Uint64(p.Data[device.SealSize:]) }

func newPage(id device.PageID, version uint64) device.Page {
	p := device.Page{ID: id, Data: device.Aligned(device.PageSize)}
	stamp(p, version)
	return p
}

// versionDisk is a data file of any size that stores one number a page.
type versionDisk struct {
	// after, if set, runs when a call has taken effect, and supplies its result.
	after func(device.Op) error

	mu       sync.Mutex
	versions map[device.PageID]uint64
}

func (d *versionDisk) each(op device.Op, pages []device.Page, fn func(device.Page)) error {
	d.mu.Lock()
	for _, p := range pages {
		fn(p)
	}
	d.mu.Unlock()
	if d.after == nil {
		return nil
	}
	return d.after(op)
}

func (d *versionDisk) ReadPages(pages []device.Page) error {
	return d.each(device.OpRead, pages, func(p device.Page) {
		clear(p.Data)
		stamp(p, d.versions[p.ID])
	})
}

func (d *versionDisk) WritePages(pages []device.Page) error {
	return d.each(device.OpWrite, pages, func(p device.Page) { d.versions[p.ID] = versionOf(p) })
}

func (d *versionDisk) Sync() error { return d.each(device.OpSync, nil, nil) }

// A rig is a tier on a MemFS over a versionDisk.
type rig struct {
	*Tier
	t      *testing.T
	disk   *versionDisk
	ssd    *device.MemFS
	buffer []byte
}

func newRig(t *testing.T, slots int64, costs Costs) *rig {
	r := &rig{t: t, disk: &versionDisk{versions: map[device.PageID]uint64{}}, ssd: device.NewMemFS()}
	r.buffer = device.Aligned(device.ExtentPages * device.PageSize)
	var err error
	r.Tier, err = Open(r.disk, Options{FS: r.ssd, Path: "tier", Size: slots * device.PageSize, Costs: costs})
	check(t, err)
	t.Cleanup(func() {
		if len(r.claims) > 0 || slices.Max(r.states) != idle {
			t.Errorf("claims %v or leases %v outlive their calls", r.claims, r.states)
		}
		check(t, r.Close())
	})
	return r
}

// read reads n consecutive pages in one batch. The result is valid until the next read.
func (r *rig) read(first device.PageID, n int) []device.Page {
	pages := make([]device.Page, n)
	for i := range pages {
		pages[i] = device.Page{ID: first + device.PageID(i), Data: r.buffer[i*device.PageSize:][:device.PageSize]}
	}
	check(r.t, r.ReadPages(pages))
	return pages
}

func (r *rig) write(id device.PageID, version uint64) error {
	return r.WritePages([]device.Page{newPage(id, version)})
}

const fromSSD, fromDisk = true, false

func (r *rig) expect(id device.PageID, version uint64, source bool) {
	r.t.Helper()
	p := r.read(id, 1)[0]
	if p.Verify() != nil || versionOf(p) != version || p.FromSSD != source {
		r.t.Fatalf("page %d is version %d with FromSSD %v, want %d and %v", id, versionOf(p), p.FromSSD, version, source)
	}
}

func failing(op device.Op) func(device.Op, string) error {
	return func(o device.Op, _ string) error {
		if o == op {
			return errBroken
		}
		return nil
	}
}

// during has fn run inside the first op on the SSD, before that takes effect.
func (r *rig) during(op device.Op, fn func()) {
	r.ssd.SetFault(func(o device.Op, _ string) error {
		if o == op {
			r.ssd.SetFault(nil)
			fn()
		}
		return nil
	})
}
