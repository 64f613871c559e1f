package sql

import (
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Stats counts a DB's work since Open.
type Stats struct {
	// Sessions and Running count the sessions and the statements at this moment.
	Sessions, Running int64
	// Statements started, by kind. Inserts include REPLACE and LOAD DATA.
	Selects, Inserts, Updates, Deletes, Definitions, Others int64
	// Errors counts the statements that failed or did not parse.
	Errors int64
	// RowsSent counts the rows computed for results, and RowsWritten adds up Result.RowsAffected.
	RowsSent, RowsWritten int64
	// Time is that spent in statements that have ended.
	Time time.Duration
	// PlanCacheHits and PlanCacheMisses count the plans that were found in the cache, and those that were made.
	PlanCacheHits, PlanCacheMisses int64
}

// counters are a session's share of Stats. Shared ones would move between processors with every statement.
type counters struct {
	running, errors, nanoseconds                            atomic.Int64
	selects, inserts, updates, deletes, definitions, others atomic.Int64
	rowsSent, rowsWritten, planHits, planMisses             atomic.Int64
}

// Stats reads the counters, each at its own moment.
func (db *DB) Stats() Stats {
	r := &db.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	stats := r.closed
	stats.Sessions = int64(len(r.open))
	for _, s := range r.open {
		s.counters.addTo(&stats)
	}
	return stats
}

func (c *counters) addTo(s *Stats) {
	s.Running += c.running.Load()
	s.Selects += c.selects.Load()
	s.Inserts += c.inserts.Load()
	s.Updates += c.updates.Load()
	s.Deletes += c.deletes.Load()
	s.Definitions += c.definitions.Load()
	s.Others += c.others.Load()
	s.Errors += c.errors.Load()
	s.RowsSent += c.rowsSent.Load()
	s.RowsWritten += c.rowsWritten.Load()
	s.Time += time.Duration(c.nanoseconds.Load())
	s.PlanCacheHits += c.planHits.Load()
	s.PlanCacheMisses += c.planMisses.Load()
}

func (c *counters) enter(stmt syntax.Statement) {
	kind := &c.others
	switch stmt.(type) {
	case syntax.Query:
		kind = &c.selects
	case *syntax.Update:
		kind = &c.updates
	case *syntax.Delete:
		kind = &c.deletes
	case syntax.Write:
		kind = &c.inserts
	case syntax.Definition:
		kind = &c.definitions
	}
	kind.Add(1)
	c.running.Add(1)
}

func (c *counters) leave(spent time.Duration, rowsWritten int64) {
	c.running.Add(-1)
	c.nanoseconds.Add(int64(spent))
	if rowsWritten > 0 {
		c.rowsWritten.Add(rowsWritten)
	}
}
