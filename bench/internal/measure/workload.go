package measure

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"
)

// A Workload is what a comparison runs.
type Workload interface {
	Describe() Description
	// Load fills an empty database. It may call progress concurrently, with the share done.
	Load(ctx context.Context, db *sql.DB, progress func(share float64)) error
	// WarmUp does the same amount of work at every call.
	WarmUp(ctx context.Context, db *sql.DB, progress func(share float64)) error
	// Run works until ctx ends or, if its work is fixed, to the end of that. It
	// calls done, concurrently, after each piece of work.
	Run(ctx context.Context, db *sql.DB, done func(Work)) error
	// Check returns what is inconsistent in the idle database.
	Check(ctx context.Context, db *sql.DB) (violations []string, err error)
}

// Description is how a workload appears in a report.
type Description struct {
	// Summary gives the workload's name and settings in one line.
	Summary string `json:"summary"`
	// Scored names the work that counts, and Unit its rate per minute.
	Scored string `json:"scored"`
	Unit   string `json:"unit"`
	// Settings repeats those of the summary, for scripts.
	Settings map[string]json.Number `json:"settings"`
}

func number[T int | uint64 | float64](n T) json.Number { return json.Number(fmt.Sprint(n)) }

// Work is a finished transaction or query.
type Work struct {
	// Name, if set, has the report list the mean latency of such work.
	Name string
	// Share is how much of a fixed amount of work is done.
	Share float64
	// Scored work counts towards throughput and latency.
	Scored    bool
	Latency   time.Duration
	Deadlocks int
}
