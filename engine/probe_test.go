package engine

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
)

// No test needs precise figures.
func init() { probeBudget = device.Budget{Bytes: 4 << 20, Duration: time.Millisecond} }

func succeed(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func openReal(t *testing.T, dir string, o Options) *Engine {
	t.Helper()
	o.Pool = MiB
	e, err := Open(dir, o)
	succeed(t, err)
	t.Cleanup(func() { succeed(t, e.Close()) })
	if !e.Stats().Storage.Direct {
		t.Skip("the temporary directory refuses direct I/O")
	}
	return e
}

func probing(e *Engine) bool {
	select {
	case <-e.probe.finished():
		return false
	default:
		return true
	}
}

// odd is a calibration that no probe gives.
var odd = device.Calibration{
	Read: device.Curve{Latency: 7, Concurrency: 201}, Write: device.Curve{Latency: 9, Concurrency: 203}, SequentialRead: 1, Direct: true,
}

func TestRealDevicesAreMeasuredOnceAndOffTheMeters(t *testing.T) {
	dir := t.TempDir()
	o := Options{FS: device.OS(), SSD: filepath.Join(t.TempDir(), "tier"), SSDSize: MiB}
	e := openReal(t, dir, o)
	before := e.Stats()
	first, err := e.Devices(t.Context())
	succeed(t, err)
	if first.Disk.Name != "measured" || first.SSD.Name != "measured" || e.Options().ACE != first.Disk.WriteConcurrency {
		t.Errorf("batches of %d on %+v", e.Options().ACE, first)
	}
	if after := e.Stats(); after.IO.Disk.Writes != before.IO.Disk.Writes || after.IO.SSD != before.IO.SSD {
		t.Errorf("the probe was metered: %+v", after)
	}
	succeed(t, e.Close())

	if e = openReal(t, dir, o); probing(e) || e.probe.inForce() != first {
		t.Errorf("reopened with %+v, want %+v", e.probe.inForce(), first)
	}
	succeed(t, e.Close())

	o.SSD += "2"
	e = openReal(t, dir, o)
	if now, _ := e.Devices(t.Context()); now.Disk != first.Disk || e.probe.kept.SSD.Path != locate(o.SSD) {
		t.Errorf("after the tier moved: %+v", e.probe.kept)
	}
}

func TestKeptMeasurementIsUsedOnlyWhileItHolds(t *testing.T) {
	dir := t.TempDir()
	if ok, err := KeepCalibration(dir, odd); ok || err != nil {
		t.Errorf("without a database: %t, %v", ok, err)
	}
	succeed(t, openReal(t, dir, Options{}).Close())
	path := filepath.Join(dir, keptName)
	change := func(edit func(*measurement)) func() error {
		return func() error {
			k := readKept(device.OS(), dir)
			edit(&k.Disk)
			return k.write(device.OS(), dir)
		}
	}
	replace := func(from, to string) func() error {
		return func() error {
			text, err := os.ReadFile(path)
			return errors.Join(err, os.WriteFile(path, bytes.Replace(text, []byte(from), []byte(to), 1), 0o600))
		}
	}
	for name, spoil := range map[string]func() error{
		"intact":  func() error { return nil },
		"missing": func() error { return os.Remove(path) },
		"cut":     func() error { return os.Truncate(path, 40) },
		"damaged": replace(":201", ":202"),
		"newer":   replace("TacetDev 1", "TacetDev 2"),
		"old":     change(func(m *measurement) { m.Taken = m.Taken.Add(-keptFor) }),
		"future":  change(func(m *measurement) { m.Taken = m.Taken.Add(time.Hour) }),
		"moved":   change(func(m *measurement) { m.Path += "2" }),
		"absurd":  change(func(m *measurement) { m.Calibration.SequentialRead = 0 }),
	} {
		_, err := KeepCalibration(dir, odd)
		succeed(t, err, spoil())
		e := openReal(t, dir, Options{})
		if used := e.Options().ACE == odd.Write.Concurrency; used != (name == "intact") {
			t.Errorf("%s: batches of %d", name, e.Options().ACE)
		}
		succeed(t, e.Close())
	}
}

func TestMeasuredConcurrencyReachesThePool(t *testing.T) {
	dir, c := t.TempDir(), odd
	c.Write.Concurrency = 7
	succeed(t, openReal(t, dir, Options{}).Close())
	_, err := KeepCalibration(dir, c)
	succeed(t, err)
	for want, o := range map[int]Options{7: {}, 3: {ACE: 3, Prefetch: "history"}} {
		e := openReal(t, dir, o)
		if got := e.Stats().Storage.Pool.ACEBatch; got != want || e.probe.inForce().Disk != c.Profile() {
			t.Errorf("%+v: batches of %d, want %d", o, got, want)
		}
		succeed(t, e.Close())
	}
}

func TestNoProbeWithoutUse(t *testing.T) {
	for _, o := range []Options{{ACE: 1}, {ACE: 4}, {EmulateDisk: "sata"}, {NoProbe: true}} {
		if e := openReal(t, t.TempDir(), o); probing(e) {
			t.Errorf("probing with %+v", o)
		}
	}
}

func TestDisturbedProbeIsUsedButNotKept(t *testing.T) {
	for calls, wantKept := range map[int]bool{maxDisturbance: true, maxDisturbance + 1: false} {
		e := faultyProbe(t, new(strings.Builder), func(e *Engine, op device.Op) error {
			if op != device.OpSync || calls == 0 {
				return nil
			}
			f, err := e.disk.meter.Open(filepath.Join("/db", "tacet.control"), 0)
			if err != nil {
				return err
			}
			for ; calls > 0 && err == nil; calls-- {
				_, err = f.ReadAt(make([]byte, 1), 0)
			}
			return errors.Join(err, f.Close())
		})
		d, err := e.Devices(t.Context())
		succeed(t, err, e.Close())
		if k := readKept(e.options.FS, e.probe.dir); (k.Disk.Path != "") != wantKept || d.Disk.Name != "measured" {
			t.Errorf("kept %+v, with %+v in force; want it kept: %t", k.Disk, d.Disk, wantKept)
		}
	}
}

// faultyProbe runs a probe of e's disk on a file system of the test's.
func faultyProbe(t *testing.T, log *strings.Builder, fault func(*Engine, device.Op) error) *Engine {
	fs := device.NewMemFS()
	e, err := Open("/db", Options{FS: fs, Pool: MiB, Logger: slog.New(slog.NewTextHandler(log, nil))})
	succeed(t, err)
	fs.SetFault(func(op device.Op, path string) error {
		if strings.Contains(path, "scratch") {
			return fault(e, op)
		}
		return nil
	})
	succeed(t, fs.MkdirAll(locate("/db")))
	e.startProbe("/db", true)
	return e
}

func TestFailedProbeIsLoggedAndHarmless(t *testing.T) {
	var log strings.Builder
	e := faultyProbe(t, &log, func(*Engine, device.Op) error { return errors.New("no space left") })
	d, err := e.Devices(t.Context())
	succeed(t, err, e.Checkpoint(), e.Close())
	if d.Disk.Name != assumedDisk || !strings.Contains(log.String(), "no space left") {
		t.Errorf("%+v, logged %q", d, &log)
	}
}

func TestCloseDoesNotWaitForAStalledProbe(t *testing.T) {
	var log strings.Builder
	stalled, stall := context.WithCancel(t.Context())
	resume := make(chan struct{})
	e := faultyProbe(t, &log, func(_ *Engine, op device.Op) error {
		if op == device.OpWrite {
			stall()
			<-resume
		}
		return nil
	})
	if _, err := e.Devices(stalled); !errors.Is(err, context.Canceled) {
		t.Errorf("waiting: %v", err)
	}
	succeed(t, e.Close())
	close(resume)
	if d, _ := e.Devices(t.Context()); d.Disk.Name != assumedDisk || log.Len() > 0 {
		t.Errorf("%+v, logged %q", d, &log)
	}
}

func TestATierAttachedLaterIsMeasured(t *testing.T) {
	e := openReal(t, t.TempDir(), Options{ACE: 4})
	file := filepath.Join(t.TempDir(), "tier")
	succeed(t, e.ChangeSSD(func(o *Options) { o.SSD, o.SSDSize = file, MiB }))
	measured, err := e.Devices(t.Context())
	if err != nil || measured.Disk.Name != "measured" || measured.SSD.Name != "measured" {
		t.Fatalf("%+v, %v", measured, err)
	}
	succeed(t, e.ChangeSSD(func(o *Options) { o.SSDSize = 2 * MiB }))
	if probing(e) || e.probe.inForce() != measured {
		t.Errorf("after a resize: %+v", e.probe.inForce())
	}
	succeed(t, e.ChangeSSD(func(o *Options) { o.SSD += "2" }))
	if now := e.probe.inForce(); now.Disk != measured.Disk || now.SSD == measured.SSD {
		t.Errorf("after a move: %+v", now)
	}
}
