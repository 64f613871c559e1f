package ssdext

import (
	"time"

	"github.com/tacetdb/tacet/device"
)

// A worker is a job that runs in the background, one instance at a time. Calls of the
// cache start it when it is due, so an idle tier has no goroutine and no timer, and on a
// virtual clock it overlaps the calls as it would on a real one. It is guarded by cache.mu.
type worker struct {
	running   bool
	restUntil time.Time
}

// A job is a worker that has been claimed. Its work returns how long to rest afterwards. It
// begins and ends with c.mu held, so nothing can be queued between its last look and its end.
type job struct {
	worker *worker
	work   func() time.Duration
}

// unlocked adapts work that takes c.mu for itself.
func (c *cache) unlocked(work func() time.Duration) func() time.Duration {
	return func() time.Duration {
		c.mu.Unlock()
		defer c.mu.Lock()
		return work()
	}
}

// claim appends a job, unless its worker is running or resting. It needs c.mu.
func (c *cache) claim(jobs []job, w *worker, work func() time.Duration) []job {
	if w.running || c.failure != nil || c.Clock.Now().Before(w.restUntil) {
		return jobs
	}
	w.running = true
	c.workers.Add(1)
	return append(jobs, job{w, work})
}

// unlockAndStart ends a call: it releases c.mu, and starts jobs and whatever else is due.
func (c *cache) unlockAndStart(jobs []job) {
	if len(c.queue.waiting) > 0 {
		jobs = c.claim(jobs, &c.queue.writer, c.writeAdmissions)
	}
	if c.isSweepDue() {
		jobs = c.claim(jobs, &c.sweep.worker, c.unlocked(c.sweepOnce))
	}
	if c.isSaveDue() {
		jobs = c.claim(jobs, &c.saver, c.unlocked(func() time.Duration {
			c.tier.saveBetweenCheckpoints(c)
			return 0
		}))
	}
	c.mu.Unlock()
	for _, j := range jobs {
		device.Start(c.Clock, func() {
			defer c.workers.Done()
			c.mu.Lock()
			defer c.mu.Unlock()
			rest := j.work()
			*j.worker = worker{restUntil: c.Clock.Now().Add(rest)}
		})
	}
}
