package device

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	largestBatch = 128
	// tooSlow ends a curve: a miss should not wait for a batch that is longer still.
	tooSlow = 150 * time.Millisecond
	// A median needs minRounds to outvote a stall, and gains nothing after maxRounds.
	minRounds, maxRounds = 3, 1000
	// syncRounds keeps syncs, which may be slower than all the rest, from using up the time.
	syncRounds = 9
	// scanExtents is enough for most of a scan to find the heads of a few striped disks in place.
	scanExtents = 8
	// minScratch leaves the largest batch a choice of places.
	minScratch = 4 << 20
)

// Budget limits a calibration.
type Budget struct {
	// Bytes is the size of the scratch file, 4 MiB or more. The file stays smaller
	// if writing it takes a third of the time.
	Bytes int64
	// Duration is how long to measure for. It is overrun by a device too slow for three rounds,
	// which take a disk about four seconds.
	Duration time.Duration
}

// Validate reports a budget that allows no calibration.
func (b Budget) Validate() error {
	if b.Bytes < minScratch {
		return fmt.Errorf("size: a scratch file of %d bytes is less than the minimum of 4MiB", b.Bytes)
	}
	if b.Duration <= 0 {
		return fmt.Errorf("duration: %v is not positive", b.Duration)
	}
	return nil
}

// Calibrate measures the device under an empty file, such as OpenScratch returns.
// When ctx ends it stops after the transfer under way, and returns ctx's error. The caller closes the file.
func Calibrate(ctx context.Context, scratch File, clock Clock, b Budget) (Calibration, error) {
	if err := b.Validate(); err != nil {
		return Calibration{}, err
	}
	if size, err := scratch.Size(); err != nil || size > 0 {
		return Calibration{}, cmp.Or(err, errors.New("the scratch file of a calibration must be empty"))
	}
	source := rand.NewChaCha8([32]byte{})
	c := &calibrator{file: scratch, clock: clock, random: rand.New(source), data: Aligned(largestBatch * PageSize)}
	_, _ = source.Read(c.data) // never fails
	reads, writes := newSweep(), newSweep()

	start := clock.Now()
	c.fill(ctx, b.Bytes, start.Add(b.Duration/3))
	rounds := 0
	for ; c.err == nil && rounds < maxRounds && (rounds < minRounds || clock.Now().Sub(start) < b.Duration); rounds++ {
		c.sweep(ctx, OpRead, reads)
		c.scan(ctx)
		c.sweep(ctx, OpWrite, writes)
		if rounds < syncRounds {
			c.sync(ctx)
		}
		if c.err == nil && rounds == minRounds-2 { // in time for the last round that is certain
			reads.refine()
			writes.refine()
		}
	}
	if c.err != nil {
		return Calibration{}, c.err
	}
	return Calibration{
		Read: reads.curve(), Write: writes.curve(), SequentialRead: max(c.scans.median()/ExtentPages, 1),
		Sync: c.syncs.median(), Direct: scratch.IsDirect(), Bytes: c.pages * PageSize, Rounds: rounds,
	}, nil
}

// samples are sorted times.
type samples []time.Duration

func (s samples) with(d time.Duration) samples {
	i, _ := slices.BinarySearch(s, d)
	return slices.Insert(s, i, d)
}

// median takes the lower of two, since noise only ever adds time.
func (s samples) median() time.Duration { return s[(len(s)-1)/2] }

// A sweep holds the times of batches, by their size in pages.
type sweep map[int]samples

func newSweep() sweep {
	s := sweep{}
	for pages := 1; pages <= largestBatch; pages *= 2 {
		s[pages] = nil
	}
	return s
}

// sizes returns the sizes in order, up to the first that is too slow.
func (s sweep) sizes() []int {
	sizes := slices.Sorted(maps.Keys(s))
	if i := slices.IndexFunc(sizes, func(n int) bool { return len(s[n]) > 0 && s[n].median() > tooSlow }); i >= 0 {
		return sizes[:i+1]
	}
	return sizes
}

func (s sweep) curve() Curve {
	var points []Point
	for _, pages := range s.sizes() {
		if len(s[pages]) > 0 {
			points = append(points, Point{Pages: pages, Time: s[pages].median()})
		}
	}
	return curveThrough(points)
}

// refine adds the size at which the knee is expected, which powers of two may step over.
func (s sweep) refine() {
	if pages := s.curve().inFlight(); pages < largestBatch && s[pages] == nil {
		s[pages] = nil
	}
}

type calibrator struct {
	file   File
	clock  Clock
	random *rand.Rand
	data   []byte // random, so that no device can compress it
	pages  int64  // in the file
	err    error  // the first, after which nothing more is transferred

	scans, syncs samples
}

func (c *calibrator) time(ctx context.Context, call func() error) time.Duration {
	start := c.clock.Now()
	if c.err = cmp.Or(c.err, ctx.Err()); c.err == nil {
		c.err = call()
	}
	return max(c.clock.Now().Sub(start), 1)
}

// transfer times one batch.
func (c *calibrator) transfer(ctx context.Context, op Op, pages []int64) time.Duration {
	batch := make([]Request, len(pages))
	for i, page := range pages {
		batch[i] = Request{Offset: page * PageSize, Data: c.data[i*PageSize : (i+1)*PageSize]}
	}
	if op == OpRead {
		return c.time(ctx, func() error { return c.file.ReadBatch(batch) })
	}
	for at := 0; at < len(pages)*PageSize; at += BlockSize {
		binary.LittleEndian.PutUint64(c.data[at:], c.random.Uint64()) // no two blocks alike, to be stored as one
	}
	return c.time(ctx, func() error { return c.file.WriteBatch(batch) })
}

// fill writes the file from end to end: reading what was only allocated touches no device.
func (c *calibrator) fill(ctx context.Context, bytes int64, deadline time.Time) {
	for c.err == nil && (c.pages+largestBatch)*PageSize <= bytes && (c.pages*PageSize < minScratch || c.clock.Now().Before(deadline)) {
		c.transfer(ctx, OpWrite, adjacent(c.pages, largestBatch))
		c.pages += largestBatch
	}
	c.time(ctx, c.file.Sync)
}

// sweep tries each size, in a new order each time so that a slow spell or a request
// cap falls on all alike. The first goes upwards, to find where batches get too slow.
func (c *calibrator) sweep(ctx context.Context, op Op, s sweep) {
	const leastPages = 4 // of each size: small batches are cheap, and vary most
	sizes := s.sizes()
	if len(s[1]) > 0 {
		c.random.Shuffle(len(sizes), func(i, j int) { sizes[i], sizes[j] = sizes[j], sizes[i] })
	}
	for _, size := range sizes {
		for done := 0; done < leastPages && slices.Contains(s.sizes(), size); done += size {
			s[size] = s[size].with(c.transfer(ctx, op, c.scattered(size)))
		}
	}
}

func (c *calibrator) scan(ctx context.Context) {
	first := c.random.Int64N(c.pages/ExtentPages - scanExtents)
	for extent := first; extent < first+scanExtents; extent++ {
		c.scans = c.scans.with(c.transfer(ctx, OpRead, adjacent(extent*ExtentPages, ExtentPages)))
	}
}

func (c *calibrator) sync(ctx context.Context) {
	c.time(ctx, c.file.Sync) // of the sweep's writes
	c.transfer(ctx, OpWrite, c.scattered(1))
	c.syncs = c.syncs.with(c.time(ctx, c.file.Sync))
}

// scattered returns n different pages at random, all even so that no two merge.
func (c *calibrator) scattered(n int) []int64 {
	pages := make([]int64, 0, n)
	for len(pages) < n {
		if page := 2 * c.random.Int64N(c.pages/2); !slices.Contains(pages, page) {
			pages = append(pages, page)
		}
	}
	return pages
}

func adjacent(first int64, n int) []int64 {
	pages := make([]int64, n)
	for i := range pages {
		pages[i] = first + int64(i)
	}
	return pages
}
