package ssdext

import (
	"context"
	"encoding/binary"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext/internal/policy"
	"github.com/tacetdb/tacet/wal"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type pageID = device.PageID

var errBroken = errors.New("broken")

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// stamp gives a page a version, unless it is blank.
func stamp(p device.Page, version uint64) {
	if len(p.Data) > device.SealSize {
		binary.LittleEndian.PutUint64(p.Data[device.SealSize:], version)
	}
	p.Seal()
}

func versionOf(p device.Page) uint64 {
	if len(p.Data) == device.SealSize {
		return 0
	}
	return binary.LittleEndian.Uint64(p.Data[device.SealSize:])
}

func newPage(id pageID, version uint64) device.Page {
	p := device.Page{ID: id, Data: device.Aligned(device.PageSize)}
	stamp(p, version)
	return p
}

// span returns n pages, a stride apart.
func span(first pageID, n int, stride pageID) (ids []pageID) {
	for i := range pageID(n) {
		ids = append(ids, first+i*stride)
	}
	return ids
}

// versionDisk is a data file of any size that stores one number a page. It fails
// the test if two calls at a time name one page.
type versionDisk struct {
	t testing.TB
	// during, if set, runs in the middle of a call, and supplies its result. A write takes effect all the same.
	during func(device.Op) error

	mu                sync.Mutex
	versions, durable map[pageID]uint64
	inUse             map[pageID]bool
	writes            [][]pageID
}

func (d *versionDisk) call(op device.Op, pages []device.Page, each func(*device.Page)) (err error) {
	var ids []pageID
	d.mu.Lock()
	for _, p := range pages {
		if d.inUse[p.ID] {
			d.t.Errorf("a %s of page %d overlaps another call on the disk", op, p.ID)
		}
		d.inUse[p.ID], ids = true, append(ids, p.ID)
	}
	d.mu.Unlock()
	if d.during != nil {
		err = d.during(op)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for i := range pages {
		each(&pages[i])
		delete(d.inUse, pages[i].ID)
	}
	if op == device.OpWrite {
		d.writes = append(d.writes, ids)
	}
	return err
}

func (d *versionDisk) ReadPages(pages []device.Page) error {
	return d.call(device.OpRead, pages, func(p *device.Page) {
		clear(p.Data)
		p.FromSSD = false
		stamp(*p, d.versions[p.ID])
	})
}

func (d *versionDisk) WritePages(pages []device.Page) error {
	return d.call(device.OpWrite, pages, func(p *device.Page) {
		if err := p.Verify(); err != nil {
			d.t.Errorf("written to the disk: %v", err)
		}
		d.versions[p.ID] = versionOf(*p)
	})
}

func (d *versionDisk) Sync() error {
	d.mu.Lock()
	for id, version := range d.versions {
		d.durable[id] = version
	}
	d.mu.Unlock()
	return d.call(device.OpSync, nil, nil)
}

// warnings counts what is logged.
type warnings struct {
	slog.Handler
	atomic.Int64
}

func (*warnings) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (w *warnings) Handle(context.Context, slog.Record) error {
	w.Add(1)
	return nil
}

// A rig is a tier on a MemFS over a versionDisk, and plays the database.
type rig struct {
	*Tier
	t        testing.TB
	options  Options
	disk     *versionDisk
	ssd      *device.MemFS
	clock    *device.VirtualClock
	warnings warnings

	token  uint64
	logEnd atomic.Uint64
	log    sync.Map // the latest version of each page
}

// An arrangement changes a rig before it opens.
type arrangement func(*rig)

// realTime has the work in the background run in goroutines.
func realTime(r *rig) { r.options.Clock = nil }

// blank makes pages cheap.
func blank(r *rig) {
	r.options.Blank, r.options.FS = true, device.Simulate(device.Profile{ReadConcurrency: 1, WriteConcurrency: 1}, r.clock)
}

var (
	through = Tuning{Mode: writeThrough}
	back    = Tuning{Mode: writeBack}
)

// newRig runs on a virtual clock, where the work in the background is done when a call returns.
func newRig(t testing.TB, slots int64, tuning Tuning, arrangements ...arrangement) *rig {
	r := &rig{t: t, ssd: device.NewMemFS(), clock: new(device.VirtualClock)}
	r.disk = &versionDisk{t: t, versions: map[pageID]uint64{}, durable: map[pageID]uint64{}, inUse: map[pageID]bool{}}
	r.options = Options{Tuning: tuning, FS: r.ssd, Path: "tier", Size: slots * device.PageSize, Clock: r.clock}
	for _, arrange := range arrangements {
		arrange(r)
	}
	r.open()
	t.Cleanup(r.close)
	return r
}

// open starts a new tier, as the database would.
func (r *rig) open() {
	r.Tier = New(r.disk, Origin{Token: r.token, WALEnd: func() wal.LSN { return wal.LSN(r.logEnd.Load()) }, Rebuild: r.rebuild, Logger: slog.New(&r.warnings)})
	check(r.t, r.Resume(r.options))
	r.Recovered()
}

func (r *rig) close() {
	r.checkInvariants()
	check(r.t, r.Close())
}

// crash cuts the SSD's power. By seed 1 it keeps what was not synced.
func (r *rig) crash(seed uint64) {
	r.checkInvariants()
	r.ssd = r.ssd.Crash(seed)
	check(r.t, r.Close())
	r.options.FS = r.ssd
}

func (r *rig) rebuild(ids []pageID) error {
	r.disk.mu.Lock()
	defer r.disk.mu.Unlock()
	for _, id := range ids {
		version, _ := r.log.Load(id)
		r.disk.versions[id] = version.(uint64)
	}
	return nil
}

func (r *rig) checkpoint() {
	check(r.t, r.Sync())
	check(r.t, r.Checkpoint(func(token uint64) error { r.token = token; return nil }))
}

func (r *rig) resize(slots int64) error {
	r.checkInvariants()
	r.options.Size = slots * device.PageSize
	return r.Attach(r.options)
}

func (r *rig) pages(ids []pageID) []device.Page {
	size := r.options.pageBytes()
	pages := make([]device.Page, len(ids))
	var buffer []byte
	if r.options.Blank {
		buffer = make([]byte, len(ids)*size)
	} else {
		buffer = device.Aligned(len(ids) * size)
	}
	for i, id := range ids {
		pages[i] = device.Page{ID: id, Data: buffer[i*size:][:size]}
	}
	return pages
}

// read reads one batch, and returns how much of it came from the SSD.
func (r *rig) read(ids ...pageID) (hits int) {
	pages := r.pages(ids)
	if err := r.ReadPages(pages); err != nil {
		r.t.Fatal(err)
	}
	for _, p := range pages {
		if p.FromSSD {
			hits++
		}
	}
	return hits
}

func (r *rig) tryWrite(version uint64, ids ...pageID) error {
	pages := r.pages(ids)
	for _, p := range pages {
		stamp(p, version)
		r.log.Store(p.ID, version)
	}
	r.logEnd.Add(1)
	return r.WritePages(pages)
}

func (r *rig) write(version uint64, ids ...pageID) {
	r.t.Helper()
	check(r.t, r.tryWrite(version, ids...))
}

const fromSSD, fromDisk = true, false

func (r *rig) expect(source bool, version uint64, ids ...pageID) {
	r.t.Helper()
	for _, id := range ids {
		pages := r.pages([]pageID{id})
		check(r.t, r.ReadPages(pages))
		if p := pages[0]; p.Verify() != nil || versionOf(p) != version || p.FromSSD != source {
			r.t.Fatalf("page %d is version %d with FromSSD %v, want %d and %v", id, versionOf(p), p.FromSSD, version, source)
		}
	}
}

// expectWrites checks the batches that the disk was given since the last check.
func (r *rig) expectWrites(want ...[]pageID) {
	r.t.Helper()
	if !slices.EqualFunc(r.disk.writes, want, slices.Equal) {
		r.t.Fatalf("the disk was written %v, want %v", r.disk.writes, want)
	}
	r.disk.writes = nil
}

func (r *rig) expectState(state string, warnings int64) {
	r.t.Helper()
	if s := r.Stats(); s.State != state || (s.Failure != "") != (state == "failed") || r.warnings.Load() != warnings {
		r.t.Fatalf("%d warnings and %+v, want %d and the state %q", r.warnings.Load(), s, warnings, state)
	}
}

// slotOf returns a page's slot, or noSlot.
func (r *rig) slotOf(id pageID) slot {
	c := r.cache.Load()
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.directory.Lookup(id)
}

// idle waits for the work in the background.
func (r *rig) idle() { r.cache.Load().workers.Wait() }

// file opens the tier's file behind its back.
func (r *rig) file() device.File {
	f, err := r.ssd.Open("tier", device.Create)
	check(r.t, err)
	return f
}

func (r *rig) overwrite(offset int64, data []byte) {
	_, err := r.file().WriteAt(data, offset)
	check(r.t, err)
}

func failing(op device.Op, err error) func(device.Op, string) error {
	return func(o device.Op, _ string) error {
		if o == op {
			return err
		}
		return nil
	}
}

// A barrier stops the first call of one kind until it is lifted.
type barrier struct {
	op              device.Op
	taken           atomic.Bool
	reached, lifted chan struct{}
}

func newBarrier(op device.Op) *barrier {
	return &barrier{op: op, reached: make(chan struct{}), lifted: make(chan struct{})}
}

func (b *barrier) pass(op device.Op) error {
	if op == b.op && !b.taken.Swap(true) {
		close(b.reached)
		<-b.lifted
	}
	return nil
}

func (r *rig) holdSSD(op device.Op) *barrier {
	b := newBarrier(op)
	r.ssd.SetFault(func(op device.Op, _ string) error { return b.pass(op) })
	return b
}

// background returns a function that waits for the call.
func (r *rig) background(call func() error) (wait func()) {
	result := make(chan error, 1)
	go func() { result <- call() }()
	return func() { check(r.t, <-result) }
}

// checkInvariants needs no call to be under way. It passes over a cache that has
// failed, whose calls have left their slots as they were.
func (r *rig) checkInvariants() {
	c := r.cache.Load()
	if c == nil {
		return
	}
	c.workers.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.failure != nil {
		return
	}
	var free, dirt, fills int
	var ranked []slot
	dirtyPages := slices.Collect(c.dirty.from(0))
	cached := map[policy.RegionID]uint8{}
	for i, f := range c.flags {
		s, page := slot(i), c.directory.Page(slot(i))
		if f == 0 {
			free++
			continue
		}
		if f&(used|busy|destaging|rewritten) != used || c.directory.Lookup(page) != s || slices.Contains(dirtyPages, page) != c.is(s, dirty) ||
			c.is(s, filling) != slices.Contains(c.queue.waiting, s) || c.is(s, doomed) && (!c.is(s, dirty) || c.Mode == writeCache) {
			r.t.Errorf("slot %d of page %d has the flags %08b", s, page, f)
		}
		cached[policy.RegionOf(page)]++
		dirt, fills = dirt+int(f&dirty/dirty), fills+int(f&filling/filling)
		if !c.is(s, doomed) {
			ranked = append(ranked, s)
		}
	}
	if free != c.free || int(c.stats.Cached) != len(c.flags)-free || dirt != c.dirty.count || c.becomingDirty != 0 ||
		fills != len(c.queue.data) || fills != len(c.queue.waiting) || fills > 0 && r.options.Clock == nil {
		r.t.Errorf("%d slots are free, %d dirty and %d filling; the cache counts %d, %d+%d and %d, and %d cached",
			free, dirt, fills, c.free, c.dirty.count, c.becomingDirty, len(c.queue.data), c.stats.Cached)
	}
	for id := range c.temperatures.Known() {
		if got := c.temperatures.Peek(id).Cached; got != cached[id] {
			r.t.Errorf("region %d counts %d pages, and has %d", id, got, cached[id])
		}
	}
	r.checkLists(c, ranked)
}

// checkLists takes the free list and the policy apart, and puts them together again.
func (r *rig) checkLists(c *cache, ranked []slot) {
	var free, victims []slot
	for s := c.directory.Take(); s != noSlot; s = c.directory.Take() {
		free = append(free, s)
	}
	for _, s := range slices.Backward(free) {
		c.directory.Free(s)
	}
	if c.Writes != sequentialWrites && len(free) != c.free || slices.ContainsFunc(free, func(s slot) bool { return c.flags[s] != 0 }) {
		r.t.Errorf("%d slots are free, and the free list is %v", c.free, free)
	}
	for s := c.policy.Victim(); s != noSlot; s = c.policy.Victim() {
		victims = append(victims, s)
		c.policy.Remove(s)
	}
	for _, s := range victims {
		c.policy.Insert(s)
	}
	if slices.Sort(victims); !slices.Equal(victims, ranked) {
		r.t.Errorf("the policy has the slots %v, want %v", victims, ranked)
	}
}
