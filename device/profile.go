package device

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// Profile describes a device to emulate: rotating disks if Disks is positive,
// and otherwise a device without moving parts, such as an SSD or a network volume.
type Profile struct {
	// Name labels the device in reports.
	Name string
	// ReadConcurrency and WriteConcurrency are the requests worth having in flight.
	// A solid device serves that many at once. For disks they are advice, the
	// depth of the queues: each disk serves one request at a time.
	ReadConcurrency, WriteConcurrency int
	// ReadBytesPerSecond and WriteBytesPerSecond are the rates of a solid device's bus, or of each disk.
	// Zero is unlimited.
	ReadBytesPerSecond, WriteBytesPerSecond int64

	// ReadLatency and WriteLatency are the times that a solid device takes over one request.
	ReadLatency, WriteLatency time.Duration
	// SequentialWriteLatency, if set, applies to a write that starts where the last one ended.
	SequentialWriteLatency time.Duration
	// RequestsPerSecond caps a solid device's reads and writes together. Zero is unlimited.
	RequestsPerSecond int

	// Disks is the number of disks, striped by extent.
	Disks int
	// ShortestSeek reaches the next track; AverageSeek is the mean between random tracks.
	ShortestSeek, AverageSeek time.Duration
	// RotationalLatency is half a revolution.
	RotationalLatency time.Duration
}

const megabyte = 1_000_000

// profiles lists the built-in devices. docs/devices.md says which figures are
// published and which are assumed.
var profiles = []Profile{
	disks("hdd", 1),
	disks("striped", 3),
	{
		Name: "cloud", ReadLatency: time.Millisecond, WriteLatency: time.Millisecond,
		ReadConcurrency: 16, WriteConcurrency: 16, RequestsPerSecond: 3000,
		ReadBytesPerSecond: 125 * megabyte, WriteBytesPerSecond: 125 * megabyte,
	},
	aceSSD("pcie", 12400*time.Nanosecond, 2.8, 80, 8, 3200*megabyte),
	aceSSD("sata", 100*time.Microsecond, 1.5, 25, 9, 550*megabyte),
	aceSSD("optane", 6800*time.Nanosecond, 1.1, 6, 5, 3200*megabyte),
	aceSSD("virtual", 180*time.Microsecond, 2.0, 11, 19, 500*megabyte),
	{
		Name: "fusionio", ReadLatency: 50 * time.Microsecond, WriteLatency: 50 * time.Microsecond,
		ReadConcurrency: 5, WriteConcurrency: 4, RequestsPerSecond: 88000,
		ReadBytesPerSecond: 700 * megabyte, WriteBytesPerSecond: 550 * megabyte,
	},
	writeCacheSSD("flash-high", 105*time.Microsecond, 106*time.Microsecond, 133*time.Microsecond),
	writeCacheSSD("flash-low", 165*time.Microsecond, 153*time.Microsecond, 7972*time.Microsecond),
}

// disks stripes n of the 7,200 rpm drives of Canim et al., "SSD Bufferpool
// Extensions for Database Systems".
func disks(name string, n int) Profile {
	const queueDepth, mediaRate = 32, 1070 * megabyte / 8
	return Profile{
		Name: name, Disks: n, ReadConcurrency: n * queueDepth, WriteConcurrency: n * queueDepth,
		ReadBytesPerSecond: mediaRate, WriteBytesPerSecond: mediaRate,
		ShortestSeek: 800 * time.Microsecond, AverageSeek: 8200 * time.Microsecond,
		RotationalLatency: 4170 * time.Microsecond,
	}
}

// aceSSD takes the parameters of Bagashvili et al., "ACE-in-Action", and the rate of the interface.
func aceSSD(name string, read time.Duration, asymmetry float64, kr, kw int, rate int64) Profile {
	return Profile{
		Name: name, ReadLatency: read, WriteLatency: time.Duration(math.Round(float64(read) * asymmetry)),
		ReadConcurrency: kr, WriteConcurrency: kw, ReadBytesPerSecond: rate, WriteBytesPerSecond: rate,
	}
}

// writeCacheSSD takes the costs of Ou and Härder, "Improving Database Performance
// Using a Flash-Based Write Cache", who charge for one page after another.
func writeCacheSSD(name string, read, sequentialWrite, randomWrite time.Duration) Profile {
	return Profile{
		Name: name, ReadLatency: read, WriteLatency: randomWrite, SequentialWriteLatency: sequentialWrite,
		ReadConcurrency: 1, WriteConcurrency: 1,
		ReadBytesPerSecond:  int64(PageSize * time.Second / read),
		WriteBytesPerSecond: int64(PageSize * time.Second / sequentialWrite),
	}
}

// ProfileNames returns the names of the built-in profiles.
func ProfileNames() []string {
	names := make([]string, len(profiles))
	for i, p := range profiles {
		names[i] = p.Name
	}
	return names
}

// ProfileByName returns a built-in profile, or an error that lists their names.
func ProfileByName(name string) (Profile, error) {
	for _, p := range profiles {
		if p.Name == name {
			return p, nil
		}
	}
	return Profile{}, fmt.Errorf("unknown device profile %q: choose from %s", name, strings.Join(ProfileNames(), ", "))
}

// RandomRead returns the mean time that the idle device takes to read a page at random.
func (p Profile) RandomRead() time.Duration {
	transfer := p.transferTime(OpRead, PageSize)
	if p.Disks > 0 {
		return p.AverageSeek + p.RotationalLatency + transfer
	}
	return max(p.ReadLatency, transfer)
}

// SequentialRead returns the time per page of a scan that reads one extent after another.
func (p Profile) SequentialRead() time.Duration {
	return max(p.ReadLatency, p.transferTime(OpRead, extentSize)) / ExtentPages
}

func (p Profile) transferTime(op Op, bytes int64) time.Duration {
	rate := p.ReadBytesPerSecond
	if op == OpWrite {
		rate = p.WriteBytesPerSecond
	}
	if rate <= 0 {
		return 0
	}
	return time.Duration(float64(bytes) / float64(rate) * float64(time.Second))
}
