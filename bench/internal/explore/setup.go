package explore

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// A setup is a workload, the devices, and a pool with ACE.
type setup struct {
	values
	spec    trace.Spec
	devices replay.Plan
	config  replay.Config
}

// parse returns problems as its error. The fields in more are those of one kind of request.
func parse(rawQuery string, more ...field) (setup, error) {
	v, wrong := read(rawQuery, more...)
	s := setup{values: v}
	note := func(name string, err error) {
		if err != nil && wrong[name] == "" {
			wrong[name] = err.Error()
		}
	}
	note("skew", s.setWorkload())
	if s.devices.Disk = v["disk"]; v["disk"] == customDevice {
		s.devices = replay.Plan{
			ReadLatency: time.Duration(math.Round(v.number("read-latency") * float64(time.Microsecond))),
			Asymmetry:   replay.Asymmetry{Ratio: v.number("asymmetry")}, Concurrency: v.whole("concurrency"),
		}
	}
	// Each part is validated alone, so that its message goes to its field.
	o := engine.Options{Policy: strings.TrimSuffix(v["policy"]+":"+v["settings"], ":"), Prefetch: v["prefetch"], ACETiming: v["ace-timing"]}
	note("settings", replay.Config{PoolPages: 1, Options: o}.Validate())
	if batch := (field{Min: 2, Max: 256}); v["ace"] != "auto" {
		if o.ACE = v.whole("ace"); batch.check(v["ace"]) != "" {
			wrong["ace"] = fmt.Sprintf("Give auto, or a whole number from %g to %g.", batch.Min, batch.Max)
		}
	}
	if v["ssd-mode"] != "off" {
		o.SSDMode, o.SSDSize, s.devices.SSD = v["ssd-mode"], engine.Size(v.whole("ssd-pages"))*device.PageSize, v["ssd"]
		note("ssd-pages", replay.Config{PoolPages: 1, Options: engine.Options{SSDSize: o.SSDSize}}.Validate())
		if v["ssd-policy"] != "default" && wrong["ssd-pages"] == "" {
			o.SSDPolicy = v["ssd-policy"]
			note("ssd-policy", replay.Config{PoolPages: 1, Options: engine.Options{SSDSize: o.SSDSize, SSDMode: o.SSDMode, SSDPolicy: o.SSDPolicy}}.Validate())
		}
	}
	if s.config = (replay.Config{PoolPages: v.whole("pool-pages"), Options: o}); len(wrong) > 0 {
		return s, wrong
	}
	return s, nil
}

// setWorkload fails only for the skew.
func (s *setup) setWorkload() error {
	spec := trace.Presets()[0].Spec
	err := spec.Reads.Set(s.values["skew"])
	spec.Writes, spec.Scattered = spec.Reads, s.values["hot-pages"] == "scattered"
	spec.Operations, spec.Pages, spec.Seed = s.whole("operations"), uint64(s.number("pages")), uint64(s.number("seed"))
	// Rounded, or 99.9% of reads would leave 0.09999999999999432% in the command.
	spec.WritePercent, spec.SequentialPercent = math.Round((100-s.number("read-percent"))*1e9)/1e9, s.number("sequential-percent")
	spec.Model = map[string]string{"grows": "wm1", "alternates": "wm2"}[s.values["write-model"]]
	spec.Epoch, spec.Factor = s.whole("epoch"), s.number("factor")
	s.spec = spec
	return err
}

// twins returns the classic pool and the one with ACE, of which prefetching is a part.
func (s setup) twins() []replay.Config {
	classic, ace := s.config, s.config
	classic.Options.ACE, classic.Options.Prefetch = 1, ""
	classic.Label = strings.NewReplacer("BUFFER", "Buffer", "CLOCK", "Clock").Replace(strings.ToUpper(strings.Split(classic.Options.Policy, ":")[0]))
	ace.Label = "ACE-" + classic.Label
	return []replay.Config{classic, ace}
}

func (s setup) replay(ctx context.Context, t *trace.Trace, configs ...replay.Config) (*replay.Report, error) {
	s.devices.Configs = configs
	return s.devices.Run(ctx, t)
}

// command prints the twins as its first and its last row.
func (s setup) command() string {
	o, d := s.config.Options, s.devices
	var text strings.Builder
	add := func(applies bool, format string, args ...any) {
		if applies {
			fmt.Fprintf(&text, format, args...)
		}
	}
	add(true, "tacet trace gen %v | tacet trace replay - --pool-pages %d --policy %s --ace off,%s --ace-timing %s",
		s.spec, s.config.PoolPages, o.Policy, o.Flags().Lookup("ace").DefValue, s.values["ace-timing"])
	add(o.Prefetch != "off", " --prefetch off,%s", o.Prefetch)
	add(d.Disk != "", " --emulate-disk %s", d.Disk)
	add(d.Disk == "", " --read-latency %s --asymmetry %g --concurrency %d", strings.Replace(d.ReadLatency.String(), "µ", "u", 1), d.Asymmetry.Ratio, d.Concurrency)
	add(o.SSDSize > 0, " --ssd-size %dKiB --ssd-mode %s --emulate-ssd %s", o.SSDSize/engine.KiB, o.SSDMode, d.SSD)
	add(o.SSDPolicy != "", " --ssd-policy %s", o.SSDPolicy)
	return text.String()
}
