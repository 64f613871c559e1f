package bench

import (
	"io"

	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/trace"
)

type (
	// Trace is a sequence of page accesses, held in memory.
	Trace = trace.Trace
	// TraceSpec describes a synthetic trace, which its methods Generate and Write make.
	TraceSpec = trace.Spec
	// TracePreset is a TraceSpec with a name.
	TracePreset = trace.Preset
	// Replay compares configurations of the pool and the tier on a Trace, with its method Run.
	Replay = replay.Plan
	// ReplayConfig is one of those configurations.
	ReplayConfig = replay.Config
)

// ReadTrace parses a trace in any of the formats of docs/traces.md. Errors call it name.
func ReadTrace(r io.Reader, name string) (*Trace, error) { return trace.Read(r, name) }

// TracePresets lists the workloads of the ACE paper's explorer, the default first.
func TracePresets() []TracePreset { return trace.Presets() }
