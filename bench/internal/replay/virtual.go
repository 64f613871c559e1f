package replay

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/device"
)

// Asymmetry is FD-Buffer's R, the cost of a write in reads, and how it changes (section 5.1).
type Asymmetry struct {
	// Ratio is R in the first epoch. Zero keeps the disk's own, or is 32 if there is a Model and no disk is named.
	Ratio float64
	// Model is "rm1", in which R grows by a tenth of Ratio each epoch, or "rm2", in which
	// every second epoch has Factor times Ratio. Empty is a constant R.
	Model string
	// Factor defaults to the paper's 0.95.
	Factor float64
}

const (
	paperAsymmetry = 32
	minAsymmetry   = 0.01
	maxAsymmetry   = 1e6
	maxConcurrency = 1024
)

// paperDevice is FD-Buffer's simulated SSD, which serves one page at a time.
var paperDevice = device.Profile{Name: "fd-buffer", ReadLatency: 176 * time.Microsecond, ReadConcurrency: 1, WriteConcurrency: 1}

func (a Asymmetry) validate() error {
	inRange := func(x float64) bool { return x == 0 || x >= minAsymmetry && x <= maxAsymmetry }
	switch {
	case !inRange(a.Ratio):
		return fmt.Errorf("asymmetry: %g is not between %g and %.0f", a.Ratio, minAsymmetry, maxAsymmetry)
	case a.Model != "" && a.Model != "rm1" && a.Model != "rm2":
		return fmt.Errorf("device-model: %q is not available; choose from rm1, rm2", a.Model)
	case a.Factor != 0 && a.Model != "rm2":
		return errors.New("factor needs the device model rm2")
	case !inRange(a.Factor):
		return fmt.Errorf("factor: %g is not between %g and %.0f", a.Factor, minAsymmetry, maxAsymmetry)
	}
	return nil
}

func (a Asymmetry) inEpoch(first float64, i int) float64 {
	switch {
	case a.Model == "rm1":
		first *= 1 + 0.1*float64(i)
	case i%2 == 1:
		first *= cmp.Or(a.Factor, trace.PaperFactor)
	}
	return min(first, maxAsymmetry)
}

func withAsymmetry(p device.Profile, r float64) device.Profile {
	p.WriteLatency, p.SequentialWriteLatency = time.Duration(r*float64(p.RandomRead())), 0
	return p
}

func modelled(kind string, p device.Profile) Device {
	d := Device{Kind: kind, Name: p.Name, Asymmetry: 1, WriteConcurrency: p.WriteConcurrency, profile: p}
	if p.Disks == 0 {
		d.Asymmetry = float64(p.WriteLatency) / float64(p.RandomRead())
	}
	return d
}

func (p Plan) changesDisk() bool {
	return p.Asymmetry != Asymmetry{} || p.ReadLatency != 0 || p.Concurrency != 0
}

func (p Plan) virtualDisk() (disk device.Profile, err error) {
	switch err := p.Asymmetry.validate(); {
	case err != nil:
		return disk, err
	case p.ReadLatency != 0 && (p.ReadLatency < time.Microsecond || p.ReadLatency > time.Second):
		return disk, fmt.Errorf("read-latency: %v is not between 1µs and 1s", p.ReadLatency)
	case p.Concurrency < 0 || p.Concurrency > maxConcurrency:
		return disk, fmt.Errorf("concurrency: %d is not between 1 and %d", p.Concurrency, maxConcurrency)
	case !p.changesDisk():
		return device.ProfileByName(cmp.Or(p.Disk, "striped"))
	}
	disk, ratio := paperDevice, float64(paperAsymmetry)
	if p.Disk != "" {
		if disk, err = device.ProfileByName(p.Disk); err != nil {
			return disk, err
		}
		if disk.Disks > 0 {
			return disk, fmt.Errorf("read-latency, concurrency and the asymmetry cannot be set for %s, whose disks rotate; name an SSD, or no device", disk.Name)
		}
		ratio = modelled(virtual, disk).Asymmetry
	} else if p.ReadLatency != 0 || p.Concurrency != 0 {
		disk.Name = "custom"
	}
	disk.ReadLatency = cmp.Or(p.ReadLatency, disk.ReadLatency)
	disk.ReadConcurrency, disk.WriteConcurrency = cmp.Or(p.Concurrency, disk.ReadConcurrency), cmp.Or(p.Concurrency, disk.WriteConcurrency)
	return withAsymmetry(disk, cmp.Or(p.Asymmetry.Ratio, ratio)), nil
}

func (p Plan) simulate() (*machine, error) {
	disk, err := p.virtualDisk()
	if err != nil {
		return nil, err
	}
	ssd, err := device.ProfileByName(cmp.Or(p.SSD, "fusionio"))
	if err != nil {
		return nil, err
	}
	start := func() rig {
		clock := new(device.VirtualClock)
		simulator := device.Simulate(disk, clock)
		return rig{clock: clock, disk: simulator, ssd: device.Simulate(ssd, clock), simulator: simulator}
	}
	return &machine{disk: modelled(virtual, disk), ssd: modelled(virtual, ssd), start: start, close: func() error { return nil }}, nil
}
