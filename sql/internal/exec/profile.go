package exec

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// profile is what the operators of one node have done, in all workers together.
type profile struct {
	rows, loops     atomic.Int64
	nanoseconds     atomic.Int64 // with the inputs'
	dram, ssd, disk atomic.Int64 // pages
	spilled         atomic.Int64 // bytes
	workers         atomic.Int64
}

// NewProfiled is New for an executor that measures its operators.
func NewProfiled(p *plan.Plan, config *Config) *Executor {
	s := &statement{config: config, plan: p, profiles: map[plan.Node]*profile{}}
	plan.Walk(p.Body, func(n plan.Node) { s.profiles[n] = &profile{} })
	return newExecutor(s)
}

// Profile describes what a node has done in the runs of a profiled executor. Rows
// are for all loops together, and the estimate for one. Time includes the node's
// inputs, and is summed over workers.
func (x *Executor) Profile(n plan.Node) string {
	p, text := x.profiles[n], fmt.Sprintf("estimate=%.0f", n.Props().Rows())
	if p.loops.Load() == 0 {
		return text + " never run"
	}
	text += fmt.Sprintf(" rows=%d loops=%d time=%.3fms", p.rows.Load(), p.loops.Load(), float64(p.nanoseconds.Load())/1e6)
	if workers := p.workers.Load(); workers > 0 {
		text += fmt.Sprintf(" workers=%d", workers)
	}
	if dram, ssd, disk := p.dram.Load(), p.ssd.Load(), p.disk.Load(); dram+ssd+disk > 0 {
		text += fmt.Sprintf(" dram=%d ssd=%d disk=%d", dram, ssd, disk)
	}
	if spilled := p.spilled.Load(); spilled > 0 {
		text += fmt.Sprintf(" spilled=%dKiB", (spilled+1023)>>10)
	}
	return text
}

// meter measures an operator.
type meter struct {
	operator
	*profile
	clock device.Clock
	// inPieces says that it is opened for each morsel, which is not a loop.
	inPieces bool
	reader   *reader // if it is one, which also does the work of a Filter above it
	counted  buffer.Tally
}

func (x *Executor) profiled(n plan.Node, op operator) operator {
	if x.profiles == nil {
		return op
	}
	m := &meter{operator: op, profile: x.profiles[n], clock: x.config.Clock, inPieces: x.inPieces && !x.loop.repeats}
	if r := readerOf(op); r != nil && r.node == n {
		m.reader = r
	}
	return m
}

func (m *meter) open() error {
	if !m.inPieces {
		m.loops.Add(1)
	}
	defer m.record(m.clock.Now())
	return m.operator.open()
}

func (m *meter) next() (*vector.Batch, error) {
	defer m.record(m.clock.Now())
	b, err := m.operator.next()
	if b != nil && m.reader == nil {
		m.rows.Add(int64(len(b.Rows)))
	}
	return b, err
}

func (m *meter) record(start time.Time) {
	m.nanoseconds.Add(int64(m.clock.Now().Sub(start)))
	if r := m.reader; r != nil {
		m.rows.Add(r.entries)
		r.entries = 0
		pages := r.pages()
		m.dram.Add(pages.DRAM - m.counted.DRAM)
		m.ssd.Add(pages.SSD - m.counted.SSD)
		m.disk.Add(pages.Disk - m.counted.Disk)
		m.counted = pages
	}
}
