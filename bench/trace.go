package bench

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/tacetdb/tacet/bench/internal/trace"
)

// TraceOptions are those of "tacet trace gen". Start from a TracePreset.
type TraceOptions struct {
	// Operations is the number of reads and writes, and Pages that of the pages on the disk.
	Operations int
	Pages      uint64
	// Seed decides the trace: the same options give the same one.
	Seed uint64
	// WritePercent of the operations write.
	WritePercent float64
	// ReadSkew and WriteSkew are "uniform", X/Y for X% of the operations on Y% of the pages, or zipf:EXPONENT.
	ReadSkew, WriteSkew string
	// Scattered spreads the hot pages over the disk. Separate gives writes other hot pages than reads.
	Scattered, Separate bool
	// SequentialPercent of the operations belong to runs of RunLength consecutive pages.
	SequentialPercent float64
	RunLength         int
	// WriteModel, if not empty, changes the share of writes after each Epoch of operations. In "wm1" it grows
	// by a hundredth of WritePercent. In "wm2" every second epoch has Factor times WritePercent.
	WriteModel string
	Epoch      int
	Factor     float64
}

// TracePresetNames lists the workloads of the ACE paper's explorer, the default first.
func TracePresetNames() (names []string) {
	for _, p := range trace.Presets() {
		names = append(names, p.Name)
	}
	return names
}

// TracePreset returns the options of one of TracePresetNames, and fails for any other name.
func TracePreset(name string) (TraceOptions, error) {
	for _, p := range trace.Presets() {
		if p.Name == name {
			return TraceOptions{
				Operations: p.Operations, Pages: p.Pages, Seed: p.Seed, WritePercent: p.WritePercent,
				ReadSkew: p.Reads.String(), WriteSkew: p.Writes.String(), RunLength: p.RunLength, Epoch: p.Epoch, Factor: p.Factor,
			}, nil
		}
	}
	return TraceOptions{}, fmt.Errorf("preset: %q is not available; choose from %s", name, strings.Join(TracePresetNames(), ", "))
}

func (o TraceOptions) spec() (trace.Spec, error) {
	s := trace.Spec{
		Operations: o.Operations, Pages: o.Pages, Seed: o.Seed, WritePercent: o.WritePercent, Scattered: o.Scattered, Separate: o.Separate,
		SequentialPercent: o.SequentialPercent, RunLength: o.RunLength, Model: o.WriteModel, Epoch: o.Epoch, Factor: o.Factor,
	}
	if err := s.Reads.Set(o.ReadSkew); err != nil {
		return s, fmt.Errorf("the skew of reads: %w", err)
	}
	if err := s.Writes.Set(o.WriteSkew); err != nil {
		return s, fmt.Errorf("the skew of writes: %w", err)
	}
	return s, s.Validate()
}

// Validate reports an option that is malformed or out of range.
func (o TraceOptions) Validate() error {
	_, err := o.spec()
	return err
}

// GenerateTrace writes a synthetic trace to w as text, without holding it in memory. Its first line is a
// comment with the command that makes it again. After an error, w has a part of the trace at most.
func GenerateTrace(ctx context.Context, w io.Writer, o TraceOptions) error {
	s, err := o.spec()
	if err != nil {
		return err
	}
	return s.Write(ctx, w)
}
