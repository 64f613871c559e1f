package measure

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
)

// Configs returns the names of the four configurations, the baseline first.
func Configs() []string { return []string{baseline, "ace", "tac", "ace+tac"} }

const baseline = "baseline"

func usesACE(config string) bool { return strings.Contains(config, "ace") }
func usesTAC(config string) bool { return strings.Contains(config, "tac") }

// Comparison is the setup that the configurations share.
type Comparison struct {
	// Configs are the configurations to run, in order.
	Configs []string
	// Engine has the options of the full configuration, apart from the two sizes. The
	// log goes into a scratch directory inside WALDir. The tier is a scratch file
	// unless SSD names one. FS must be nil.
	Engine        engine.Options
	Pool, SSDSize Budget
	// WALOnDisk has the log share the disk with the data, instead of staying on the real device.
	WALOnDisk bool
	// Duration is the length of each measured window, or zero for a workload
	// whose work is fixed.
	Duration time.Duration
	// Repeat is the number of rounds, in each of which every configuration runs once. Zero means one.
	Repeat int
	// Dir is where the scratch directory is made, by default the system's temporary one.
	Dir string
	// Progress, if not nil, is told what is going on.
	Progress io.Writer

	files device.FS // a test's way to the same files, for the measured runs
}

// Validate reports a setting that is out of range or contradicts another.
func (c Comparison) Validate() error {
	for i, name := range c.Configs {
		if !slices.Contains(Configs(), name) {
			return fmt.Errorf("there is no configuration %q; choose from %s", name, strings.Join(Configs(), ", "))
		}
		if slices.Index(c.Configs, name) != i {
			return fmt.Errorf("the configuration %s is named twice", name)
		}
	}
	switch {
	case len(c.Configs) == 0:
		return errors.New("no configuration is named")
	case c.Engine.ACE == 1 && slices.ContainsFunc(c.Configs, usesACE):
		return errors.New("with ace off, only the configurations baseline and tac can run")
	case replay.Config{Options: c.Engine}.SSDTuning() != ssdext.Tuning{} && !slices.ContainsFunc(c.Configs, usesTAC):
		return errors.New("the options of the SSD tier apply only to the configurations tac and ace+tac")
	case c.WALOnDisk && c.Engine.WALDir != "":
		return errors.New("the log cannot be both on the disk and in a wal-dir")
	case c.Engine.Trace != "" && (len(c.Configs) > 1 || c.Repeat > 1):
		return errors.New("a trace records one run, so it needs configs with one name, and no repeat")
	case c.Engine.FS != nil:
		return errors.New("a comparison runs on the operating system's files")
	}
	full := c.Engine
	full.Pool, full.SSD, full.SSDSize = c.Pool.of(0), cmp.Or(full.SSD, tierName), c.SSDSize.of(0)
	return cmp.Or(validLength(c.Duration, c.Repeat), full.Validate())
}

const maxRounds = 1000

func validLength(d time.Duration, rounds int) error {
	switch {
	case d < 0:
		return fmt.Errorf("the duration must be positive, not %v", d)
	case rounds < 0 || rounds > maxRounds:
		return fmt.Errorf("a run can repeat at most %d times, not %d", maxRounds, rounds)
	}
	return nil
}

// Budget is a bench.Budget.
type Budget struct {
	Size    engine.Size
	Percent float64
}

func (b Budget) of(data engine.Size) engine.Size {
	return cmp.Or(b.Size, max(engine.Size(float64(data)*b.Percent/100), engine.MiB))
}
