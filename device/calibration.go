package device

import (
	"math"
	"time"
)

// Calibration is what Calibrate found. Every time is a median, and positive.
type Calibration struct {
	// Read and Write are of pages at random places.
	Read  Curve `json:"read"`
	Write Curve `json:"write"`
	// SequentialRead is the time per page of reading one extent after another.
	SequentialRead time.Duration `json:"sequential_read_ns"`
	// Sync is the time to make one written page durable.
	Sync time.Duration `json:"sync_ns"`
	// Direct is false if the kernel's cache was measured rather than the device.
	Direct bool `json:"direct_io"`
	// Bytes is the size that the scratch file reached.
	Bytes int64 `json:"scratch_bytes"`
	// Rounds is how often the batch sizes were gone through.
	Rounds int `json:"rounds"`
}

// Curve is a device's throughput against the size of a batch.
type Curve struct {
	// Latency is the time of a lone page.
	Latency time.Duration `json:"latency_ns"`
	// Concurrency is the knee, ACE's k_r or k_w: the smallest batch that reaches
	// nine tenths of the best throughput.
	Concurrency int `json:"concurrency"`
	// Points are in order of size, starting with one page.
	Points []Point `json:"curve,omitempty"`
}

// Point is the time of a batch of one size.
type Point struct {
	// Pages is the size of the batch.
	Pages int `json:"pages"`
	// Time is that of the whole batch.
	Time time.Duration `json:"time_ns"`
}

// PagesPerSecond returns the throughput of one such batch after another.
func (p Point) PagesPerSecond() float64 { return float64(p.Pages) / p.Time.Seconds() }

// Peak returns the best throughput, in pages a second.
func (c Curve) Peak() (best float64) {
	for _, p := range c.Points {
		best = max(best, p.PagesPerSecond())
	}
	return best
}

const kneeShare = 0.9

func curveThrough(points []Point) Curve {
	c := Curve{Latency: points[0].Time, Points: points}
	enough := kneeShare * c.Peak()
	for _, p := range points {
		if p.PagesPerSecond() >= enough {
			c.Concurrency = p.Pages
			break
		}
	}
	return c
}

// inFlight is Little's law: the pages that a device serves at once at its peak, if
// each takes as long as a lone one. It rounds up, but not for a rounding error.
func (c Curve) inFlight() int { return int(math.Ceil(c.Peak()*c.Latency.Seconds() - 0.01)) }

// Asymmetry returns how many times longer a write takes than a read: ACE's α.
func (c Calibration) Asymmetry() float64 { return float64(c.Write.Latency) / float64(c.Read.Latency) }

// Profile returns the device named "measured", which has c's read times and concurrency.
func (c Calibration) Profile() Profile {
	rate := int64(PageSize / c.SequentialRead.Seconds())
	p := Profile{
		Name: "measured", ReadConcurrency: c.Read.Concurrency, WriteConcurrency: c.Write.Concurrency,
		ReadBytesPerSecond: rate, WriteLatency: c.Write.Latency,
	}
	if c.Read.Latency <= ExtentPages*c.SequentialRead {
		p.ReadLatency = c.Read.Latency
		return p
	}
	// Only a device that seeks takes longer over one page than over the next extent.
	p.Disks, p.WriteBytesPerSecond = 1, rate
	p.AverageSeek = c.Read.Latency - c.SequentialRead
	p.ShortestSeek = p.AverageSeek
	return p
}
