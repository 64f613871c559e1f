package experiment

import (
	"fmt"
	"io"
	"sync"
	"time"
)

const progressInterval = 2 * time.Second

// progress prints the state of a run at intervals, in whole lines, which suit terminals and logs alike.
type progress struct {
	out   io.Writer
	start time.Time

	mu                sync.Mutex
	experiment, phase string
}

// keepSaying prints a line at each interval until stop is called.
func (p *progress) keepSaying(interval time.Duration) (stop func()) {
	done := make(chan struct{})
	var saying sync.WaitGroup
	saying.Go(func() {
		for tick := time.Tick(interval); ; {
			select {
			case <-done:
				return
			case <-tick:
				p.say()
			}
		}
	})
	return func() {
		close(done)
		saying.Wait()
	}
}

func (p *progress) say() {
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Fprintf(p.out, "[%4.0fs] %s: %s\n", time.Since(p.start).Seconds(), p.experiment, p.phase)
}

// announce prints a phase of an experiment at once.
func (p *progress) announce(experiment, phase string) {
	p.mu.Lock()
	p.experiment, p.phase = experiment, phase
	p.mu.Unlock()
	p.say()
}

// set names the phase that the next line will show.
func (p *progress) set(format string, args ...any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.phase = fmt.Sprintf(format, args...)
}

// share starts a phase, and returns the function that takes the share done.
func (p *progress) share(phase string) func(float64) {
	p.set("%s", phase)
	return func(done float64) { p.set("%s %.0f%%", phase, 100*done) }
}
