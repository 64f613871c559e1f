package shell

import (
	"fmt"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/sql"
)

// showStats prints the engine's counters as a result. The last column tells what the
// statements since the previous view have cost.
func (c *conversation) showStats(invocation) error {
	now, then := c.db.Stats(), c.stats
	c.stats = now
	p := printers[c.Format]([]string{"part", "figure", "value", "since last shown"})
	v := statsView{printer: p, text: p.begin(nil)}

	v.part = "bufferpool"
	pool, oldPool := now.Storage.Pool, then.Storage.Pool
	v.level("frames", int64(pool.Frames))
	v.level("dirty frames", int64(pool.Dirty))
	v.hits(pool.Hits, pool.Misses, oldPool.Hits, oldPool.Misses)
	v.count("evictions", pool.Evictions, oldPool.Evictions)
	v.count("pages written", pool.PagesWritten, oldPool.PagesWritten)
	v.count("write batches", pool.WriteBatches, oldPool.WriteBatches)
	v.count("waits for a write", pool.WriteWaits, oldPool.WriteWaits)
	if pool.Prefetches > 0 {
		v.count("prefetches used", pool.PrefetchesUsed, oldPool.PrefetchesUsed)
		v.count("prefetches wasted", pool.PrefetchesWasted, oldPool.PrefetchesWasted)
	}
	v.whatIf(pool, oldPool)

	v.part = "SSD tier"
	if v.row("state", sql.Text(now.SSD.State), sql.Text("")); now.SSD.Failure != "" {
		v.row("cause", sql.Text(now.SSD.Failure), sql.Text(""))
	}
	if v.level("slots", now.SSD.Slots); now.SSD.State != "off" {
		v.tier(now, then)
		v.device("SSD", now.IO.SSD, then.IO.SSD)
	}
	v.device("disk", now.IO.Disk, then.IO.Disk)
	v.device("log", now.IO.WAL, then.IO.WAL)

	v.part = "transactions"
	v.count("commits", now.Storage.Commits, then.Storage.Commits)
	v.count("rollbacks", now.Storage.Rollbacks, then.Storage.Rollbacks)
	v.count("checkpoints", now.Storage.Checkpoints, then.Storage.Checkpoints)
	_, err := c.Out.Write(p.end(v.text))
	return err
}

type statsView struct {
	printer printer
	text    []byte
	part    string
}

func (v *statsView) row(figure string, value, recent sql.Value) {
	v.text = v.printer.row(v.text, []sql.Value{sql.Text(v.part), sql.Text(figure), value, recent})
}

func (v *statsView) level(figure string, n int64) { v.row(figure, sql.Int(n), sql.Text("")) }

func (v *statsView) count(figure string, now, then int64) {
	v.row(figure, sql.Int(now), sql.Int(now-then))
}

func (v *statsView) hits(hits, misses, oldHits, oldMisses int64) {
	percent := func(hits, misses int64) sql.Value {
		if hits+misses == 0 {
			return sql.Text("")
		}
		return sql.Float(float64(1000*hits/(hits+misses)) / 10)
	}
	v.count("hits", hits, oldHits)
	v.count("misses", misses, oldMisses)
	v.row("hit ratio, %", percent(hits, misses), percent(hits-oldHits, misses-oldMisses))
}

// whatIf tells what a pool of another size would have missed.
func (v *statsView) whatIf(now, then buffer.Stats) {
	v.part = "estimate"
	for i, e := range now.WhatIf {
		var before int64
		if i < len(then.WhatIf) {
			before = then.WhatIf[i].Misses
		}
		size := engine.Size(now.Frames) * device.PageSize * engine.Size(e.Percent) / 100
		v.count(fmt.Sprintf("misses with a pool of %v", size), e.Misses, before)
	}
}

func (v *statsView) tier(now, then engine.Stats) {
	v.level("slots in use", now.SSD.Cached)
	v.level("dirty pages", now.SSD.Dirty)
	v.hits(now.SSD.Hits, now.SSD.Misses, then.SSD.Hits, then.SSD.Misses)
	v.count("bypassed by scans", now.SSD.Bypassed, then.SSD.Bypassed)
	v.count("admissions", now.SSD.Admissions, then.SSD.Admissions)
	v.count("admissions dropped", now.SSD.Dropped, then.SSD.Dropped)
	v.count("refreshes", now.SSD.Refreshes, then.SSD.Refreshes)
	v.count("writes absorbed", now.SSD.Absorbed, then.SSD.Absorbed)
	v.count("pages destaged", now.SSD.Destaged, then.SSD.Destaged)
	v.count("pages restored", now.SSD.Restored, then.SSD.Restored)
	if v.count("errors", now.SSD.Errors, then.SSD.Errors); now.SSD.Rebuilt > 0 {
		v.count("pages rebuilt from the log", now.SSD.Rebuilt, then.SSD.Rebuilt)
	}
}

func (v *statsView) device(name string, now, then device.Stats) {
	v.part = name
	v.count("reads", now.Reads, then.Reads)
	v.count("writes", now.Writes, then.Writes)
	v.count("syncs", now.Syncs, then.Syncs)
}
