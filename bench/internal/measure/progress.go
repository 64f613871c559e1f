package measure

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// progressInterval spaces the lines within a phase. Whole lines suit terminals and logs alike.
const progressInterval = 5 * time.Second

// progress tells of one phase after another.
type progress struct {
	out   io.Writer
	start time.Time

	mu    sync.Mutex
	stage string
	phase string
	said  time.Time
}

func newProgress(out io.Writer) *progress {
	if out == nil {
		out = io.Discard
	}
	return &progress{out: out, start: time.Now()}
}

// round names a round, counted from zero, in the phases that follow.
func (p *progress) round(i, rounds int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stage = either(rounds > 1, fmt.Sprintf("round %d of %d, ", i+1, rounds), "")
}

// begin starts a phase, and returns the function that takes the share done.
func (p *progress) begin(phase string) func(share float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.phase = p.stage + phase
	p.say("")
	return func(share float64) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if time.Since(p.said) >= progressInterval {
			p.say(fmt.Sprintf(" %.0f%%", 100*share))
		}
	}
}

// end gives the result of the phase.
func (p *progress) end(format string, args ...any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.say(": " + fmt.Sprintf(format, args...))
}

func (p *progress) say(detail string) {
	p.said = time.Now()
	fmt.Fprintf(p.out, "[%4.0fs] %s%s\n", p.said.Sub(p.start).Seconds(), p.phase, detail)
}
