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

func (c Costs) withDefaults() Costs {
	return Costs{
		DiskRandom:     cmp.Or(c.DiskRandom, 12430*time.Microsecond),
		DiskSequential: cmp.Or(c.DiskSequential, 61*time.Microsecond),
		SSDRandom:      cmp.Or(c.SSDRandom, 50*time.Microsecond),
	}
}
