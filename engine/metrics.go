package engine

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine/internal/frontend"
)

// Metric is one of the engine's counters, or a gauge, as monitoring sees it.
type Metric struct {
	// Name is the one that SHOW STATUS gives, such as Pool_hits. Later releases may add names, and keep these.
	Name string
	// Help says in a sentence what is counted.
	Help string
	// Gauge marks a value that may fall.
	Gauge bool
	// Value is in the unit that ends the Name, if one does.
	Value float64
	// State, if set, is the name of a state, which SHOW STATUS gives in place of the Value 1.
	State string
}

// Metrics returns Stats as a flat list, with the counters of its server while it has one.
// These are the rows of SHOW STATUS.
func (e *Engine) Metrics() []Metric {
	s := e.Stats()
	var m metrics
	m.add("Uptime", "Seconds since the database was opened.", true, float64(int64(s.Uptime.Seconds())))
	m.pool(s)
	m.ssd(s)
	m.device("Disk", "the data volume", s.IO.Disk)
	m.device("Ssd", "the SSD", s.IO.SSD)
	m.device("Wal", "the log's device", s.IO.WAL)
	m.transactions(s)
	m.statements(s)
	if read := frontend.HooksOf(&e.hookHolder).Metrics.Load(); read != nil {
		m = append(m, (*read)()...)
	}
	return m
}

// status serves SHOW STATUS.
func (e *Engine) status() map[string]string {
	// Free text is no metric.
	status := map[string]string{"Ssd_failure": strings.ToValidUTF8(e.store.SSDStats().Failure, "?")}
	for _, m := range e.Metrics() {
		status[m.Name] = cmp.Or(m.State, strconv.FormatFloat(m.Value, 'f', -1, 64))
	}
	return status
}

type metrics []Metric

func (m *metrics) add(name, help string, gauge bool, value float64) {
	*m = append(*m, Metric{Name: name, Help: help, Gauge: gauge, Value: value})
}

func (m *metrics) count(name string, n int64, help string) { m.add(name, help, false, float64(n)) }
func (m *metrics) gauge(name string, n int64, help string) { m.add(name, help, true, float64(n)) }

func (m *metrics) pool(s Stats) {
	p := s.Storage.Pool
	m.gauge("Pool_frames", int64(p.Frames), "Pages that the DRAM pool can hold.")
	m.gauge("Pool_cached_pages", int64(p.Cached), "Pages in the pool.")
	m.gauge("Pool_dirty_pages", int64(p.Dirty), "Pages in the pool with unwritten changes.")
	m.gauge("Pool_pinned_pages", int64(p.Pinned), "Pages in the pool that are in use.")
	m.count("Pool_hits", p.Hits, "Page requests served from DRAM.")
	m.count("Pool_misses", p.Misses, "Page requests that went to the SSD or the disk.")
	m.count("Pool_evictions", p.Evictions, "Pages that left the pool to make room.")
	m.count("Pool_pages_written", p.PagesWritten, "Pages written by evictions and checkpoints.")
	m.count("Pool_write_batches", p.WriteBatches, "Batches in which those pages were written.")
	m.gauge("Pool_ace_batch", int64(p.ACEBatch), "Pages that ACE writes together.")
	m.count("Pool_write_waits", p.WriteWaits, "Times that a miss waited for a write.")
	m.add("Pool_read_seconds", "Time that the pool's reads took.", false, p.ReadTime.Seconds())
	m.add("Pool_write_seconds", "Time that its writes took.", false, p.WriteTime.Seconds())
	m.count("Pool_prefetches", p.Prefetches, "Pages read because a prefetcher expected them.")
	m.count("Pool_prefetches_used", p.PrefetchesUsed, "Prefetched pages that were then used.")
	m.count("Pool_prefetches_wasted", p.PrefetchesWasted, "Prefetched pages that were evicted unused.")
	m.gauge("Pool_clean_limit", int64(p.CleanLimit), "Frames that FD-Buffer gives its clean pool.")
	for _, e := range p.WhatIf {
		m.count(fmt.Sprintf("Pool_misses_at_%d_percent", e.Percent), e.Misses,
			fmt.Sprintf("Estimated misses of an LRU pool of %d%% of this size.", e.Percent))
	}
}

func (m *metrics) ssd(s Stats) {
	t := s.SSD
	*m = append(*m, Metric{Name: "Ssd_state", Help: "Whether the SSD tier is on, off, failed or holding back.", Gauge: true, Value: 1, State: t.State})
	m.gauge("Ssd_slots", t.Slots, "Pages that the SSD tier can hold.")
	m.gauge("Ssd_cached_pages", t.Cached, "Pages on the SSD.")
	m.gauge("Ssd_dirty_pages", t.Dirty, "Pages on the SSD that are newer than the disk's.")
	m.count("Ssd_hits", t.Hits, "Pool misses served from the SSD.")
	m.count("Ssd_misses", t.Misses, "Pool misses that the tier passed to the disk.")
	m.count("Ssd_bypassed", t.Bypassed, "Tier misses that a scan sent straight to the disk.")
	m.count("Ssd_admissions", t.Admissions, "Pages newly written to the SSD.")
	m.count("Ssd_refreshes", t.Refreshes, "Changed pages written over their copy on the SSD.")
	m.count("Ssd_dropped", t.Dropped, "Admissions that met a full queue or a newer write.")
	m.count("Ssd_absorbed", t.Absorbed, "Pages written to the SSD alone.")
	m.count("Ssd_destaged", t.Destaged, "Dirty pages moved from the SSD to the disk.")
	m.count("Ssd_seeks", t.Seeks, "Changes of track among the tier's accesses to the disk.")
	m.count("Ssd_restored", t.Restored, "Pages found on the SSD at a start or a resize.")
	m.count("Ssd_errors", t.Errors, "Calls that the SSD failed, and pages that it returned damaged.")
	m.count("Ssd_rebuilt", t.Rebuilt, "Dirty pages lost with the SSD and rebuilt from the log.")
}

func (m *metrics) device(prefix, name string, d device.Stats) {
	m.count(prefix+"_reads", d.Reads, "Read requests to "+name+", before merging.")
	m.count(prefix+"_writes", d.Writes, "Write requests to "+name+", before merging.")
	m.count(prefix+"_read_bytes", d.ReadBytes, "Bytes read from "+name+".")
	m.count(prefix+"_written_bytes", d.WrittenBytes, "Bytes written to "+name+".")
	m.count(prefix+"_syncs", d.Syncs, "Syncs of files on "+name+".")
}

func (m *metrics) transactions(s Stats) {
	t := s.Storage
	m.count("Wal_appended_bytes", t.WALBytes, "Bytes of log records.")
	m.count("Wal_flushes", t.WALFlushes, "Group writes of the log.")
	m.gauge("Wal_recovery_bytes", t.RecoveryBytes, "Log since the last checkpoint began.")
	m.count("Checkpoints", t.Checkpoints, "Completed checkpoints.")
	m.gauge("Data_pages", t.DataPages, "Pages that tables and indexes use.")
	m.count("Commits", t.Commits, "Transactions that wrote and committed.")
	m.count("Rollbacks", t.Rollbacks, "Transactions that wrote and were rolled back.")
	m.gauge("Open_writers", t.Writers, "Transactions that have written and not ended.")
	m.gauge("Open_snapshots", t.Snapshots, "Snapshots in use, which hold back purge and the reuse of the log.")
	m.gauge("Purge_backlog", t.PurgeBacklog, "Committed transactions whose deleted rows await purge.")
	m.count("Lock_waits", t.LockWaits, "Waits for a row or a table.")
	m.gauge("Lock_waiters", t.LockWaiters, "Transactions now waiting for a lock.")
	m.add("Lock_wait_seconds", "Time spent in waits for locks that have ended.", false, t.LockWaitTime.Seconds())
	m.count("Lock_timeouts", t.LockTimeouts, "Waits for a lock that timed out.")
	m.count("Deadlocks", t.Deadlocks, "Lock requests refused because of a deadlock.")
}

// statements uses MySQL's names where it has them, since monitoring tools ask for those.
func (m *metrics) statements(s Stats) {
	q := s.SQL
	m.gauge("Open_sessions", q.Sessions, "Sessions, embedded ones included.")
	m.gauge("Threads_running", q.Running, "Statements that are running.")
	m.count("Questions", q.Selects+q.Inserts+q.Updates+q.Deletes+q.Definitions+q.Others, "Statements started.")
	m.count("Com_select", q.Selects, "Queries started.")
	m.count("Com_insert", q.Inserts, "INSERT, REPLACE and LOAD DATA statements started.")
	m.count("Com_update", q.Updates, "UPDATE statements started.")
	m.count("Com_delete", q.Deletes, "DELETE statements started.")
	m.count("Com_define", q.Definitions, "CREATE, ALTER, DROP and other definitions started.")
	m.count("Statement_errors", q.Errors, "Statements that failed.")
	m.add("Statement_seconds", "Time spent in statements that have ended.", false, q.Time.Seconds())
	m.count("Rows_sent", q.RowsSent, "Rows that queries returned.")
	m.count("Rows_written", q.RowsWritten, "Rows inserted, changed or deleted.")
	m.count("Plan_cache_hits", q.PlanCacheHits, "Statements that reused a plan.")
	m.count("Plan_cache_misses", q.PlanCacheMisses, "Statements that were planned.")
}
