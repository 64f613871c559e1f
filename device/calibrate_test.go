package device

import (
	"bytes"
	"compress/flate"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// stallingClock advances only when someone sleeps, and oversleeps now and then.
type stallingClock struct {
	now    time.Time
	stalls *rand.Rand // nil for none
}

func (c *stallingClock) Now() time.Time { return c.now }

func (c *stallingClock) Sleep(d time.Duration) {
	if c.stalls != nil && c.stalls.IntN(10) == 0 {
		d *= 10
	}
	c.now = c.now.Add(d)
}

// hollowFile stores nothing, so that a scratch file can be large.
type hollowFile struct{ File }

func (hollowFile) ReadBatch([]Request) error  { return nil }
func (hollowFile) WriteBatch([]Request) error { return nil }

func calibrateProfile(t *testing.T, name string, clock Clock, b Budget) Calibration {
	f, err := OpenScratch(NewMemFS(), ".")
	check(t, err)
	emulated := &emulatedFile{File: hollowFile{f}, device: Emulate(nil, profile(t, name), clock), path: "f"}
	c, err := Calibrate(t.Context(), emulated, clock, b)
	check(t, err)
	return c
}

func within(got, want time.Duration, share float64) bool {
	return math.Abs(float64(got-want)) <= share*float64(want)
}

func TestCalibrationRecoversSolidDevices(t *testing.T) {
	// The concurrency is the lanes, or the pages that the bus lets through in one latency.
	for name, want := range map[string][2]int{
		"pcie": {5, 8}, "sata": {7, 9}, "optane": {3, 3}, "virtual": {11, 19}, "fusionio": {4, 4},
		"flash-high": {1, 1}, "flash-low": {1, 1},
	} {
		for _, stalls := range []*rand.Rand{nil, rand.New(rand.NewPCG(1, 0))} {
			p := profile(t, name)
			c := calibrateProfile(t, name, &stallingClock{stalls: stalls}, Budget{Bytes: 16 << 20, Duration: 10000 * p.WriteLatency})
			got := [2]int{c.Read.Concurrency, c.Write.Concurrency}
			if got != want || !within(c.Read.Latency, p.ReadLatency, 0.01) || !within(c.Write.Latency, p.WriteLatency, 0.01) ||
				!within(c.Profile().RandomRead(), p.RandomRead(), 0.01) || !within(c.Profile().SequentialRead(), p.SequentialRead(), 0.01) {
				t.Errorf("%s, stalls %t: concurrency %v, want %v\n%+v", name, stalls != nil, got, want, c)
			}
		}
	}
}

// A batch only shortens a disk's seeks, and on a capped volume spends what the small ones
// saved. Their curves have no sharp knee, so there is a range of good sizes.
func TestCalibrationRecoversDisksAndCappedVolumes(t *testing.T) {
	for name, want := range map[string][2]int{"hdd": {16, 32}, "striped": {32, 64}, "cloud": {3, 16}} {
		p := profile(t, name)
		c := calibrateProfile(t, name, &stallingClock{}, Budget{Bytes: 1 << 30, Duration: time.Minute})
		if min(c.Read.Concurrency, c.Write.Concurrency) < want[0] || max(c.Read.Concurrency, c.Write.Concurrency) > want[1] ||
			!within(c.Profile().RandomRead(), p.RandomRead(), 0.1) || !within(c.Write.Latency, p.RandomRead(), 0.1) ||
			!within(c.Profile().SequentialRead(), p.SequentialRead(), 0.01) {
			t.Errorf("%s: %+v", name, c)
		}
	}
}

func TestCalibrationKeepsToItsTime(t *testing.T) {
	for name, limit := range map[string]time.Duration{"sata": 330 * time.Millisecond, "hdd": 5 * time.Second} {
		clock := &stallingClock{}
		c := calibrateProfile(t, name, clock, Budget{Bytes: 1 << 40, Duration: 300 * time.Millisecond})
		if took := clock.now.Sub(time.Time{}); took > limit || c.Rounds < minRounds {
			t.Errorf("%s: %d rounds in %v", name, c.Rounds, took)
		}
	}
}

func TestScratchFileIsWrittenWholeAndIncompressible(t *testing.T) {
	f, err := OpenScratch(NewMemFS(), ".")
	check(t, err)
	c, err := Calibrate(t.Context(), f, RealClock(), Budget{Bytes: minScratch, Duration: 1})
	check(t, err)
	data := Aligned(minScratch)
	_, err = f.ReadAt(data, 0)
	check(t, err)
	blocks := map[string]bool{}
	for at := 0; at < len(data); at += BlockSize {
		blocks[string(data[at:at+BlockSize])] = true
	}
	var packed bytes.Buffer
	packer, _ := flate.NewWriter(&packed, flate.BestSpeed)
	_, err = packer.Write(data)
	check(t, errors.Join(err, packer.Close()))
	if c.Bytes != minScratch || packed.Len() < len(data)*9/10 || len(blocks) < len(data)/BlockSize {
		t.Errorf("%d bytes pack into %d, with %d different blocks", c.Bytes, packed.Len(), len(blocks))
	}
	if _, err := Calibrate(t.Context(), f, RealClock(), Budget{Bytes: minScratch, Duration: 1}); err == nil {
		t.Error("overwrote a file that had contents")
	}
}

func TestCalibrationStopsAndLeavesNothing(t *testing.T) {
	broken := errors.New("broken")
	for _, op := range []Op{OpWrite, OpRead, OpSync} {
		for _, want := range []error{broken, context.Canceled} {
			fs := NewMemFS()
			f, err := OpenScratch(fs, ".")
			check(t, err)
			if names, _ := fs.List("."); len(names) > 0 {
				t.Errorf("a kill would leave %v", names)
			}
			ctx, cancel := context.WithCancel(t.Context())
			calls := 0
			fs.SetFault(func(o Op, _ string) error {
				if o != op && calls == 0 {
					return nil
				}
				if calls++; errors.Is(want, broken) {
					return broken
				}
				cancel()
				return nil
			})
			_, err = Calibrate(ctx, f, RealClock(), Budget{Bytes: minScratch, Duration: time.Hour})
			if cancel(); !errors.Is(err, want) || calls > largestBatch {
				t.Errorf("%s: %v after %d calls, want %v", op, err, calls, want)
			}
		}
	}
}

func TestScratchFileThatCannotBeRemovedWhileOpen(t *testing.T) {
	fs := NewMemFS()
	fs.SetFault(func(op Op, _ string) error { return map[Op]error{OpRemove: errors.New("in use")}[op] })
	f, err := OpenScratch(fs, ".")
	check(t, err)
	fs.SetFault(func(Op, string) error { return nil })
	check(t, f.Close())
	if names, _ := fs.List("."); len(names) > 0 {
		t.Errorf("left %v", names)
	}
}
