package engine

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

// Options configure an engine. The zero value of each field is its default. A field has the name
// and the values of its flag: SSDSize is --ssd-size, and ssd-size in a data source name.
type Options struct {
	// Pool is the size of the DRAM bufferpool: 1 MiB or more, 128 MiB by default.
	Pool Size
	// Policy is the pool's replacement policy: "lru-wsr", the default, "lru", "clock", "fifo",
	// "arc", "cflru", "cfdc" or "fd-buffer". Some take settings, as in "cflru:window=33".
	Policy string
	// ACE is the number of dirty pages that an eviction writes together, up to 4,096, and 1
	// turns ACE off. The default is the disk's write concurrency, which is measured.
	ACE int
	// ACETiming is "ahead", the default, to start a batch shortly before a miss would meet
	// a dirty victim, or "demand" to wait until one does, as the ACE paper has it.
	ACETiming string
	// Prefetch is "off", the default, "sequential" or "history".
	Prefetch string

	// SSD is the file of the SSD tier, created if absent. The default is no tier. If the file
	// cannot be used, Open logs that and goes on without it.
	SSD string
	// SSDSize is the size of the tier, 1 GiB by default. With SSDOff it starts detached.
	SSDSize Size
	// SSDMode is "write-back", the default, "write-through" or "write-cache".
	SSDMode string
	// SSDPolicy is "tac-page", "tac", "lru", "fifo", "clock", "arc" or "dtf". The default is
	// the first, or "lru" for a write cache.
	SSDPolicy string
	// SSDWrites is how a write cache fills: "random", the default, or "sequential".
	SSDWrites string
	// SSDFlush is how a write cache empties: "cf+pb", the default, "cf", "pb" or "page".
	SSDFlush string
	// SSDDailyWrites limits what is written to the SSD in a day. The default is no limit.
	SSDDailyWrites Size

	// Sync is "full", the default, or "off" to acknowledge commits before they are durable.
	// A crash may then lose the last ones, each as a whole.
	Sync string
	// WALDir puts the log in a directory of its own, on a real device, and must be the same
	// at every Open. By default the log shares the disk, real or emulated, with the data.
	WALDir string
	// CheckpointEvery is the log written between checkpoints. The default is the pool's size,
	// from 256 MiB to 1 GiB: the more pages stay dirty in it, the more a checkpoint costs.
	CheckpointEvery Size
	// WorkMem is each statement's memory for sorts, joins and aggregations, 64 MiB by default.
	WorkMem Size
	// Trace names a new file in which to record the page accesses, compressed if it ends in ".gz".
	Trace string
	// EmulateDisk and EmulateSSD slow a device down to one of device.ProfileNames.
	// The default, "none", is the real device.
	EmulateDisk, EmulateSSD string

	// The rest have no flag.

	// MustExist makes Open fail with ErrNotExist where it would create a database.
	MustExist bool
	// NoProbe keeps the engine from measuring its devices, and from using earlier
	// measurements. It then takes the disk for a network volume and the SSD for a PCIe one.
	NoProbe bool
	// FS holds every file. The default is the operating system's, and no other is measured.
	FS device.FS
	// Logger receives warnings, and the progress of a long recovery. The default is slog's.
	Logger *slog.Logger
}

// SSDOff is the SSDSize that leaves the tier detached until it is given a size.
const SSDOff Size = -1

const (
	defaultPool    = 128 * MiB
	defaultSSDSize = GiB
	defaultWorkMem = 64 * MiB

	minPool = MiB
	maxACE  = 4096

	// realDevice is the name that stands for no emulation.
	realDevice = "none"
	// Until it is measured, a real device is taken to be like one of these: the case
	// that Tacet is made for.
	assumedDisk, assumedSSD = "cloud", "pcie"
)

// The first of each is the default.
var (
	aceTimings = []string{"ahead", "demand"}
	syncLevels = []string{"full", "off"}
)

func deviceNames() []string { return append([]string{realDevice}, device.ProfileNames()...) }

// withDefaults fills in what does not depend on another option.
func (o Options) withDefaults() Options {
	o.Pool = cmp.Or(o.Pool, defaultPool)
	o.Policy = cmp.Or(o.Policy, buffer.PolicyNames()[0])
	o.ACETiming = cmp.Or(o.ACETiming, aceTimings[0])
	o.Sync = cmp.Or(o.Sync, syncLevels[0])
	o.Prefetch = cmp.Or(o.Prefetch, buffer.PrefetchNames()[0])
	o.CheckpointEvery = cmp.Or(o.CheckpointEvery, min(max(o.Pool, 256*MiB), GiB))
	o.WorkMem = cmp.Or(o.WorkMem, defaultWorkMem)
	o.EmulateDisk = cmp.Or(o.EmulateDisk, realDevice)
	o.EmulateSSD = cmp.Or(o.EmulateSSD, realDevice)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if o.FS == nil {
		o.FS = device.OS()
	}
	return o
}

// Validate reports an option that is out of range or could have no effect.
func (o Options) Validate() error {
	o = o.withDefaults()
	switch {
	case o.Pool < minPool:
		return fmt.Errorf("pool: %v is less than the minimum of %v", o.Pool, minPool)
	case o.ACE < 0 || o.ACE > maxACE:
		return fmt.Errorf("ace: a batch of %d pages is not between 1 and %d", o.ACE, maxACE)
	case o.WorkMem < 0 || o.CheckpointEvery < 0:
		return errors.New("work-mem and checkpoint-every cannot be negative")
	case o.SSD == "" && (o.SSDSize != 0 || o.EmulateSSD != realDevice || o.ssdTuning() != ssdext.Tuning{}):
		return errors.New("emulate-ssd and the options that begin with ssd- need ssd, the file of the tier")
	}
	return cmp.Or(
		o.poolTuning(0).Validate(), o.validateTier(),
		inOption("ace-timing", oneOf(o.ACETiming, aceTimings)),
		inOption("sync", oneOf(o.Sync, syncLevels)),
		inOption("emulate-disk", oneOf(o.EmulateDisk, deviceNames())),
		inOption("emulate-ssd", oneOf(o.EmulateSSD, deviceNames())))
}

func (o Options) validateTier() error {
	switch size := o.tierInForce().size; {
	case size == SSDOff:
		return o.ssdTuning().Validate()
	case size < device.PageSize:
		return fmt.Errorf("ssd-size: %v is less than one page of %v", size, Size(device.PageSize))
	default:
		return ssdext.Options{Tuning: o.ssdTuning(), Size: int64(size)}.Validate()
	}
}

// poolTuning returns the pool's share of the options, on a disk of that write concurrency.
func (o Options) poolTuning(concurrency int) buffer.Tuning {
	return buffer.Tuning{Policy: o.Policy, Concurrency: concurrency, ACEBatch: o.ACE, ACEOnDemand: o.ACETiming == "demand", Prefetch: o.Prefetch}
}

// ssdTuning is the tier's share of the options.
func (o Options) ssdTuning() ssdext.Tuning {
	return ssdext.Tuning{Mode: o.SSDMode, Policy: o.SSDPolicy, Writes: o.SSDWrites, Flush: o.SSDFlush, DailyWriteBytes: int64(o.SSDDailyWrites)}
}

func oneOf(value string, choices []string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%q is not available; choose from %s", value, strings.Join(choices, ", "))
}

func inOption(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}
