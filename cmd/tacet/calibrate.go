package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// calibrationReport is what "tacet calibrate" prints.
type calibrationReport struct {
	Dir         string `json:"dir"`
	EmulateDisk string `json:"emulate_disk"`
	device.Calibration
	Asymmetry float64 `json:"asymmetry"`
	Kept      bool    `json:"kept"`
}

const notEmulated = "none"

func calibrateCommand() *cobra.Command {
	var (
		options engine.Options
		size    = 256 * engine.MiB
		budget  device.Budget
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "calibrate PATH",
		Short: "Measure a device's latencies, asymmetry and concurrency",
		Long: `Measure a device's latencies, asymmetry and concurrency, on a scratch file in the
directory PATH, or beside the file PATH, which is not touched. If PATH is a database,
it keeps the result for --ace auto and the SSD tier. That is optional: a database
takes a shorter measurement by itself. Measure while the device is otherwise idle.`,
		Example: `  tacet calibrate ./shop
  tacet calibrate /mnt/disk --size 4GiB --duration 2m --json
  tacet calibrate . --emulate-disk hdd`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New("calibrate takes one argument: a directory, or another path on the device")
			}
			budget.Bytes = int64(size)
			return budget.Validate()
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addValue(flags, &size, "size", "largest `size` of the scratch file; best beyond the device's own cache")
	flags.DurationVar(&budget.Duration, "duration", 3*time.Second, "`time` to measure for; a rotating disk takes five seconds at least")
	flags.BoolVar(&asJSON, "json", false, "print the result as one JSON object")
	emulate := options.Flags().Lookup("emulate-disk")
	flags.AddGoFlag(emulate)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r := calibrationReport{EmulateDisk: emulate.Value.String()}
		if err := r.measure(cmd.Context(), args[0], budget); err != nil {
			return failed(fmt.Errorf("calibrate %s: %w", args[0], err))
		}
		var keepErr error
		if r.EmulateDisk == notEmulated && r.Dir == args[0] {
			r.Kept, keepErr = engine.KeepCalibration(r.Dir, r.Calibration)
		}
		return failed(errors.Join(r.print(cmd.OutOrStdout(), asJSON), keepErr))
	}
	return cmd
}

// scratchDir returns path if it is a directory, and otherwise the one that does or would hold it.
func scratchDir(path string) (string, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		dir := filepath.Dir(path)
		_, err = os.Stat(dir)
		return dir, err
	case err != nil || info.IsDir():
		return path, err
	case !info.Mode().IsRegular():
		return "", errors.New("not a directory or a regular file; name a directory on the mounted device")
	}
	path, err = filepath.EvalSymlinks(path)
	return filepath.Dir(path), err
}

func (r *calibrationReport) measure(ctx context.Context, path string, budget device.Budget) (err error) {
	if r.Dir, err = scratchDir(path); err != nil {
		return err
	}
	files := device.OS()
	if r.EmulateDisk != notEmulated {
		profile, err := device.ProfileByName(r.EmulateDisk)
		if err != nil {
			return err
		}
		files = device.Emulate(files, profile, device.RealClock())
	}
	scratch, err := device.OpenScratch(files, r.Dir)
	if err != nil {
		return err
	}
	if r.Calibration, err = device.Calibrate(ctx, scratch, device.RealClock(), budget); err == nil {
		r.Asymmetry = r.Calibration.Asymmetry()
	}
	return errors.Join(err, scratch.Close())
}

func (r *calibrationReport) print(out io.Writer, asJSON bool) error {
	if asJSON {
		return printJSON(out, r)
	}
	kind, access := "real", "direct I/O"
	if r.EmulateDisk != notEmulated {
		kind = "emulated (" + r.EmulateDisk + ")"
	}
	if !r.Direct {
		access = "NO DIRECT I/O: the kernel's cache distorts these figures"
	}
	var text strings.Builder
	row := func(label, format string, values ...any) {
		fmt.Fprintf(&text, "%-19s%s\n", label, fmt.Sprintf(format, values...))
	}
	row("Device", "%s, under %q, %s", kind, r.Dir, access)
	row("Scratch file", "%v, in pages of %v; medians of %d rounds\n", engine.Size(r.Bytes), engine.Size(device.PageSize), r.Rounds)
	row("Random read", "%v", threeDigits(r.Read.Latency))
	row("Random write", "%v", threeDigits(r.Write.Latency))
	row("Asymmetry", "%.2f (write / read)", r.Asymmetry)
	row("Sequential read", "%v a page, %.0f MB/s", threeDigits(r.SequentialRead), device.PageSize/r.SequentialRead.Seconds()/1e6)
	row("Sync", "%v", threeDigits(r.Sync))
	row("Read concurrency", "%d", r.Read.Concurrency)
	row("Write concurrency", "%d (the batch of --ace auto)", r.Write.Concurrency)
	peak := max(r.Read.Peak(), r.Write.Peak())
	drawCurve(&text, "Reads", r.Read, peak)
	drawCurve(&text, "Writes", r.Write, peak)
	if r.Kept {
		text.WriteString("\nThe database keeps this result, and uses it from its next start.\n")
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func drawCurve(text *strings.Builder, title string, c device.Curve, fullScale float64) {
	const width = 40
	fmt.Fprintf(text, "\n%-6s %10s %9s\n", title, "per batch", "pages/s")
	for _, p := range c.Points {
		bar := strings.Repeat("#", int(math.Ceil(width*p.PagesPerSecond()/fullScale)))
		if p.Pages == c.Concurrency {
			bar += " < knee"
		}
		fmt.Fprintf(text, "%6d %10v %9.0f  %s\n", p.Pages, threeDigits(p.Time), p.PagesPerSecond(), bar)
	}
}

func threeDigits(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d >= 1000*unit {
		unit *= 10
	}
	return d.Round(unit)
}
