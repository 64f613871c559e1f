package trace

import (
	"context"
	"fmt"
	"io"
	"iter"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
)

const (
	// DefaultEpoch is the accesses in each epoch of FD-Buffer's changing models.
	DefaultEpoch = 5000
	// PaperFactor scales every second epoch in its models WM2 and RM2, as they are printed.
	PaperFactor = 0.95
)

// Spec describes a synthetic trace. Start from a Preset.
type Spec struct {
	Operations int
	Pages      uint64
	Seed       uint64

	Reads, Writes Skew
	WritePercent  float64
	// Scattered spreads the hot pages evenly over the file. Otherwise they are contiguous.
	Scattered bool
	// Separate ranks the pages in reverse for writes, so that their hot pages are the coldest for reads.
	Separate bool

	// SequentialPercent of the operations belong to runs over RunLength consecutive pages.
	SequentialPercent float64
	RunLength         int

	// Model changes the share of writes after each Epoch of operations (FD-Buffer, section 5.1).
	// In "wm1" it grows by a hundredth of WritePercent. In "wm2" every second epoch has Factor times WritePercent.
	Model  string
	Epoch  int
	Factor float64
}

// A Preset is a workload of the ACE paper's explorer, with the pool that it is shown in.
type Preset struct {
	Name      string
	PoolPages int
	Spec
}

// Presets lists them, the default first.
func Presets() []Preset {
	preset := func(name string, pool int, pages uint64, skew Skew, writePercent float64) Preset {
		return Preset{name, pool, Spec{
			Operations: 10000, Pages: pages, Seed: 1, Reads: skew, Writes: skew, WritePercent: writePercent,
			RunLength: device.ExtentPages, Epoch: DefaultEpoch, Factor: PaperFactor,
		}}
	}
	skewed := Skew{operations: 80, pages: 15}
	return []Preset{
		preset("small-buffer", 100, 5000, skewed, 40),
		preset("large-buffer", 250, 5000, skewed, 40),
		preset("read-heavy", 150, 5000, skewed, 10),
		preset("write-heavy", 150, 5000, skewed, 80),
		preset("very-skewed", 150, 10000, Skew{operations: 95, pages: 5}, 40),
		preset("uniform", 150, 500, Skew{}, 40),
	}
}

// Validate reports a setting that is out of range.
func (s Spec) Validate() error {
	switch {
	case s.Operations < 1 || s.Operations > maxLength:
		return fmt.Errorf("operations: %d is not between 1 and %d", s.Operations, maxLength)
	case s.Pages < 1 || s.Pages > 1<<32:
		return fmt.Errorf("pages: %d is not between 1 and %d", s.Pages, uint64(1<<32))
	case !isPercent(s.WritePercent):
		return fmt.Errorf("write-percent: %g is not between 0 and 100", s.WritePercent)
	case !isPercent(s.SequentialPercent):
		return fmt.Errorf("sequential-percent: %g is not between 0 and 100", s.SequentialPercent)
	case s.RunLength < 2:
		return fmt.Errorf("run-length: a run has 2 pages or more, not %d", s.RunLength)
	case s.Model != "" && s.Model != "wm1" && s.Model != "wm2":
		return fmt.Errorf("write-model: %q is not available; choose from wm1, wm2", s.Model)
	case s.Epoch < 1:
		return fmt.Errorf("epoch: %d is not a number of operations", s.Epoch)
	case !(s.Factor >= 0) || math.IsInf(s.Factor, 0):
		return fmt.Errorf("factor: %g is not a number from 0 up", s.Factor)
	}
	return nil
}

// String gives the flags that generate the trace.
func (s Spec) String() string {
	var text strings.Builder
	add := func(applies bool, format string, args ...any) {
		if applies {
			fmt.Fprintf(&text, format, args...)
		}
	}
	add(true, "--operations %d --pages %d --read-skew %v --write-skew %v --write-percent %g --seed %d",
		s.Operations, s.Pages, s.Reads, s.Writes, s.WritePercent, s.Seed)
	add(s.Scattered, " --scattered")
	add(s.Separate, " --separate")
	add(s.SequentialPercent > 0, " --sequential-percent %g --run-length %d", s.SequentialPercent, s.RunLength)
	add(s.Model != "", " --write-model %s --epoch %d", s.Model, s.Epoch)
	add(s.Model == "wm2", " --factor %g", s.Factor)
	return text.String()
}

// Generate returns the trace in memory.
func (s Spec) Generate() (*Trace, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	t := &Trace{Name: s.String()}
	for op, pages := range s.steps(context.Background()) {
		if err := t.Append(op, pages...); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// Write prints the trace without holding it, after a comment that says how to make it again.
func (s Spec) Write(ctx context.Context, w io.Writer) error {
	if err := s.Validate(); err != nil {
		return err
	}
	if _, err := fmt.Fprintln(w, "# tacet trace gen", s); err != nil {
		return err
	}
	if err := writeSteps(w, s.steps(ctx)); err != nil {
		return err
	}
	return ctx.Err()
}

// steps ends early if ctx does.
func (s Spec) steps(ctx context.Context) iter.Seq2[buffer.Op, []device.PageID] {
	return func(yield func(buffer.Op, []device.PageID) bool) {
		random := rand.New(rand.NewPCG(s.Seed, 0))
		readRank, writeRank, stride := s.Reads.sampler(s.Pages, random), s.Writes.sampler(s.Pages, random), s.stride()
		// Each draw makes a lone operation or a whole run.
		inRuns := s.SequentialPercent / 100
		runChance := inRuns / (inRuns + (1-inRuns)*float64(s.RunLength))
		page, leftInRun := make([]device.PageID, 1), 0
		for i := 0; i < s.Operations && ctx.Err() == nil; i++ {
			op, draw := buffer.Read, readRank
			if 100*random.Float64() < s.writePercent(i/s.Epoch) {
				op, draw = buffer.Write, writeRank
			}
			if leftInRun > 0 {
				page[0], leftInRun = device.PageID((uint64(page[0])+1)%s.Pages), leftInRun-1
			} else {
				rank := draw()
				if s.Separate && op == buffer.Write {
					rank = s.Pages - 1 - rank
				}
				if page[0] = device.PageID(rank * stride % s.Pages); random.Float64() < runChance {
					leftInRun = s.RunLength - 1
				}
			}
			if !yield(op, page) {
				return
			}
		}
	}
}

func (s Spec) writePercent(epoch int) float64 {
	switch {
	case s.Model == "wm1":
		return s.WritePercent * (1 + float64(epoch)/100)
	case s.Model == "wm2" && epoch%2 == 1:
		return s.WritePercent * s.Factor
	}
	return s.WritePercent
}

// stride is the distance between pages of successive ranks. One that is coprime to the number of
// pages reaches each once, and one near its golden section keeps the first ranks evenly apart.
func (s Spec) stride() uint64 {
	if !s.Scattered {
		return 1
	}
	for stride := uint64(float64(s.Pages) / math.Phi); ; stride++ {
		a, b := stride, s.Pages
		for b != 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return stride
		}
	}
}
