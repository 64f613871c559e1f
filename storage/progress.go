package storage

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/tacetdb/tacet/device"
)

// progressEvery is the time between reports, and before the first.
const progressEvery = 2 * time.Second

// progress tells the logger how far a long recovery has got.
type progress struct {
	logger      *slog.Logger
	clock       device.Clock
	start, last time.Time
}

func newProgress(o Options) *progress {
	p := &progress{logger: cmp.Or(o.Logger, slog.Default()), clock: cmp.Or(o.clock, device.RealClock())}
	p.start = p.clock.Now()
	p.last = p.start
	return p
}

// report notes that a phase has got through done of its total bytes of log. A total of 0 is unknown.
func (p *progress) report(phase string, done, total uint64) {
	now := p.clock.Now()
	if now.Sub(p.last) < progressEvery {
		return
	}
	p.last = now
	attrs := []slog.Attr{slog.String("phase", phase), slog.Uint64("log_bytes", done)}
	if total > 0 {
		attrs = append(attrs, slog.Uint64("percent", done*100/total))
	}
	p.logger.LogAttrs(context.Background(), slog.LevelInfo, "recovering the database", attrs...)
}

// finish closes the reports, if there were any.
func (p *progress) finish() {
	if p.last.After(p.start) {
		p.logger.Info("the database is recovered", "took", p.clock.Now().Sub(p.start).Round(time.Millisecond))
	}
}
