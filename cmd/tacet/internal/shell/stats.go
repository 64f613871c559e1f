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
	if v.row("state", sql.Text(now.Tier.State), sql.Text("")); now.Tier.Failure != "" {
		v.row("cause", sql.Text(now.Tier.Failure), sql.Text(""))
	}
	if v.level("slots", now.Tier.Slots); now.Tier.State != "off" {
		v.tier(now, then)
		v.device("SSD", now.SSD, then.SSD)
	}
	v.device("disk", now.Disk, then.Disk)
	v.device("log", now.Log, then.Log)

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
	v.level("slots in use", now.Tier.Cached)
	v.level("dirty pages", now.Tier.Dirty)
	v.hits(now.Tier.Hits, now.Tier.Misses, then.Tier.Hits, then.Tier.Misses)
	v.count("bypassed by scans", now.Tier.Bypassed, then.Tier.Bypassed)
	v.count("admissions", now.Tier.Admissions, then.Tier.Admissions)
	v.count("admissions dropped", now.Tier.Dropped, then.Tier.Dropped)
	v.count("refreshes", now.Tier.Refreshes, then.Tier.Refreshes)
	v.count("writes absorbed", now.Tier.Absorbed, then.Tier.Absorbed)
	v.count("pages destaged", now.Tier.Destaged, then.Tier.Destaged)
	v.count("pages restored", now.Tier.Restored, then.Tier.Restored)
	if v.count("errors", now.Tier.Errors, then.Tier.Errors); now.Tier.Rebuilt > 0 {
		v.count("pages rebuilt from the log", now.Tier.Rebuilt, then.Tier.Rebuilt)
	}
}

func (v *statsView) device(name string, now, then device.Stats) {
	v.part = name
	v.count("reads", now.Reads, then.Reads)
	v.count("writes", now.Writes, then.Writes)
	v.count("syncs", now.Syncs, then.Syncs)
}
