package sql

import (
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Stats counts a DB's work since Open.
type Stats struct {
	SessionsOpen, SessionsStarted int64
	Running                       int64 // statements, at this moment
	// Statements started, by kind. Inserts include REPLACE and LOAD DATA.
	Selects, Inserts, Updates, Deletes, Definitions, Others int64
	Errors                                                  int64 // statements that failed, or did not parse
	RowsSent, RowsWritten                                   int64
	Time                                                    time.Duration // spent in statements that have ended
	PlanHits, PlanMisses                                    int64
}

type counters struct {
	running, errors, nanoseconds                            atomic.Int64
	selects, inserts, updates, deletes, definitions, others atomic.Int64
	rowsSent, rowsWritten, planHits, planMisses             atomic.Int64
}

// Stats reads the counters, each at its own moment.
func (db *DB) Stats() Stats {
	c := &db.counters
	return Stats{
		SessionsOpen: int64(db.registry.count()), SessionsStarted: int64(db.sessions.Load()), Running: c.running.Load(),
		Selects: c.selects.Load(), Inserts: c.inserts.Load(), Updates: c.updates.Load(), Deletes: c.deletes.Load(),
		Definitions: c.definitions.Load(), Others: c.others.Load(), Errors: c.errors.Load(),
		RowsSent: c.rowsSent.Load(), RowsWritten: c.rowsWritten.Load(), Time: time.Duration(c.nanoseconds.Load()),
		PlanHits: c.planHits.Load(), PlanMisses: c.planMisses.Load(),
	}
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
