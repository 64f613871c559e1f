package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/tacetdb/tacet/bench/internal/measure"
	"github.com/tacetdb/tacet/engine"
)

// ErrInconsistent comes with the Result of a run that left its database inconsistent.
var ErrInconsistent = errors.New("the database is inconsistent")

// Comparison has the options that TPCC, TPCH and ERP share.
type Comparison struct {
	// Configs are the configurations to run, in order: any of "baseline", "ace", "tac" and "ace+tac".
	Configs []string
	// Pool and SSDSize stand in for those of Engine.
	Pool, SSDSize Budget
	// Engine has the options of ace+tac, of which the others get those that apply. The log goes into a scratch
	// directory inside WALDir, and the tier is a scratch file unless SSD names one. FS must be nil.
	Engine engine.Options
	// WALOnDisk has the log share the emulated disk with the data, instead of staying on the real device.
	WALOnDisk bool
	// Dir is where the scratch files go, by default the system's temporary directory.
	Dir string

	// DSN, as in user:password@tcp(host:port)/database, runs the workload on a server that speaks
	// MySQL's protocol, and the fields above are then ignored. A database that it names must be
	// empty, and keeps the tables. Without one, each round gets a scratch database.
	DSN string
	// Password serves if the DSN has none.
	Password string

	// Repeat is the number of rounds, up to 1,000, in each of which every configuration runs once. Zero means one.
	Repeat int
	// Command is what the result gives as the way to make it again.
	Command string
	// Progress, if not nil, gets a line for each phase, and every few seconds.
	Progress io.Writer
}

// defaultComparison has the TAC paper's hardware.
func defaultComparison(poolPercent, ssdPercent float64) Comparison {
	return Comparison{
		Configs: measure.Configs(), Pool: Budget{Percent: poolPercent}, SSDSize: Budget{Percent: ssdPercent},
		Engine: engine.Options{EmulateDisk: "striped", EmulateSSD: "fusionio"}, Repeat: 1,
	}
}

// A target is what a workload runs on.
type target interface {
	Validate() error
	Run(context.Context, measure.Workload) (*measure.Report, error)
}

// target takes a window of zero for work that is fixed.
func (c Comparison) target(window time.Duration) target {
	if c.DSN != "" {
		return measure.Remote{DSN: c.DSN, Password: c.Password, Duration: window, Repeat: c.Repeat, Progress: c.Progress}
	}
	return measure.Comparison{
		Configs: c.Configs, Pool: measure.Budget(c.Pool), SSDSize: measure.Budget(c.SSDSize), Engine: c.Engine,
		WALOnDisk: c.WALOnDisk, Dir: c.Dir, Duration: window, Repeat: c.Repeat, Progress: c.Progress,
	}
}

func (c Comparison) validate(window time.Duration) error {
	if c.DSN == "" && (!c.Pool.valid() || !c.SSDSize.valid()) {
		return fmt.Errorf("pool and ssd-size must each be %s, not %v and %v", budgetForms, c.Pool, c.SSDSize)
	}
	return c.target(window).Validate()
}

func (c Comparison) run(ctx context.Context, w measure.Workload, window time.Duration) (*Result, error) {
	r, err := c.target(window).Run(ctx, w)
	if r == nil {
		return nil, err
	}
	if r.Command = c.Command; !r.Consistent() {
		err = errors.Join(err, ErrInconsistent)
	}
	return resultOf(r), err
}

// Budget is a size, or a share of the loaded data. A *Budget is a flag.Value.
type Budget struct {
	// Size is the budget itself, unless it is zero.
	Size engine.Size
	// Percent, up to 1,000, applies if Size is zero. It yields at least 1 MiB.
	Percent float64
}

const budgetForms = "a size such as 64MiB, or a share of the data such as 2.5%, up to 1000%"

func (b Budget) valid() bool { return b.Size > 0 || b.Size == 0 && b.Percent > 0 && b.Percent <= 1000 }

// Set reads a size such as 64MiB or a percentage such as 2.5%.
func (b *Budget) Set(text string) (err error) {
	var read Budget
	if number, ok := strings.CutSuffix(text, "%"); ok {
		read.Percent, err = strconv.ParseFloat(number, 64)
	} else {
		err = read.Size.Set(text)
	}
	if err != nil || !read.valid() {
		return fmt.Errorf("%q is not %s", text, budgetForms)
	}
	*b = read
	return nil
}

// String gives the budget in a form that Set reads.
func (b Budget) String() string {
	if b.Size != 0 {
		return b.Size.String()
	}
	return strconv.FormatFloat(b.Percent, 'f', -1, 64) + "%"
}
