package ssdext

import (
	"cmp"
	"time"

	"github.com/tacetdb/tacet/device"
)

// Costs are the times to read one page: the paper's R_HDD, S_HDD and R_SSD.
// A zero field stands for the figure of the paper's hardware.
type Costs struct {
	DiskRandom, DiskSequential, SSDRandom time.Duration
}

// CostsOf returns the costs of a tier on ssd over data on disk.
// The zero Profile stands for a device of unknown speed.
func CostsOf(disk, ssd device.Profile) Costs {
	return Costs{DiskRandom: disk.RandomRead(), DiskSequential: disk.SequentialRead(), SSDRandom: ssd.RandomRead()}
}

func (c Costs) diskStreamsFaster() bool { return c.DiskSequential < c.SSDRandom }

// savesLittle allows for the error of a measurement.
func (c Costs) savesLittle() bool { return 2*c.DiskRandom < 3*c.SSDRandom }

// scanWeight is ΔS / ΔR: what caching saves on a sequential read, if it saves 1 on a random one.
func (c Costs) scanWeight() float32 {
	return min(max(float32(c.DiskSequential-c.SSDRandom)/float32(max(c.DiskRandom-c.SSDRandom, 1)), 0), 1)
}

func (c Costs) withDefaults() Costs {
	return Costs{
		DiskRandom:     cmp.Or(c.DiskRandom, 12430*time.Microsecond),
		DiskSequential: cmp.Or(c.DiskSequential, 61*time.Microsecond),
		SSDRandom:      cmp.Or(c.SSDRandom, 50*time.Microsecond),
	}
}
