package device

import (
	"math"
	"time"
)

// extentSize is the stripe unit of a set of disks, and the longest access to any device.
const extentSize = ExtentPages * PageSize

// An access is one command to a device: contiguous bytes within one extent of a file.
type access struct {
	op           Op
	file         string
	offset, size int64
}

// accesses turns a batch into commands, in position order.
func accesses(op Op, file string, batch []Request) []access {
	var all []access
	for _, r := range mergeAdjacent(batch) {
		for offset, end := r[0].Offset, r[len(r)-1].end(); offset < end; {
			size := min(end-offset, extentSize-offset%extentSize)
			all = append(all, access{op: op, file: file, offset: offset, size: size})
			offset += size
		}
	}
	return all
}

// A model computes when a device finishes its work. It neither waits nor reads a
// clock: times are offsets from the start of the emulation.
type model interface {
	// serve queues a behind all earlier accesses and returns when it completes.
	serve(now time.Duration, a access) time.Duration
}

func newModel(p Profile) model {
	if p.Disks > 0 {
		return &diskModel{Profile: p, arms: make([]arm, p.Disks)}
	}
	return &solidModel{
		Profile:    p,
		readLanes:  lanes{free: make([]time.Duration, max(p.ReadConcurrency, 1))},
		writeLanes: lanes{free: make([]time.Duration, max(p.WriteConcurrency, 1))},
	}
}

// solidModel is a device without moving parts. An access needs a free lane for
// its latency and, meanwhile, a turn on the one bus for its bytes.
type solidModel struct {
	Profile
	readLanes, writeLanes lanes
	busFree               time.Duration
	paidUntil             time.Duration // when the request cap will have earned all that was spent
	lastWrite             access
}

// lanes are taken in turn, since their accesses end in the order in which they began.
type lanes struct {
	free []time.Duration // when each is
	next int
}

func (m *solidModel) serve(now time.Duration, a access) time.Duration {
	lanes, latency := &m.readLanes, m.ReadLatency
	if a.op == OpWrite {
		lanes, latency = &m.writeLanes, m.WriteLatency
		if last := m.lastWrite; m.SequentialWriteLatency > 0 && a.file == last.file && a.offset == last.offset+last.size {
			latency = m.SequentialWriteLatency
		}
		m.lastWrite = a
	}
	admitted := m.throttle(now, len(lanes.free))
	m.busFree = max(m.busFree, admitted) + m.transferTime(a.op, a.size)
	lane := &lanes.free[lanes.next]
	if lanes.next++; lanes.next == len(lanes.free) {
		lanes.next = 0
	}
	*lane = max(max(*lane, admitted)+latency, m.busFree)
	return *lane
}

// throttle is a token bucket that lets burst requests through after a pause.
// It returns when the next one may start.
func (m *solidModel) throttle(now time.Duration, burst int) time.Duration {
	if m.RequestsPerSecond <= 0 {
		return now
	}
	interval := time.Second / time.Duration(m.RequestsPerSecond)
	m.paidUntil = max(m.paidUntil, now) + interval
	return max(now, m.paidUntil-time.Duration(burst)*interval)
}

// diskModel is a set of rotating disks without a write cache. The data is taken
// to fill them, so that a small database seeks as far as the large one it stands for.
type diskModel struct {
	Profile
	arms   []arm
	stroke int64 // the highest position so far, which is the innermost track
}

// An arm is where one disk's queued work leaves its head, and when.
type arm struct {
	file     string
	position int64
	free     time.Duration
}

func (m *diskModel) serve(now time.Duration, a access) time.Duration {
	stripe, disks := a.offset/extentSize, int64(m.Disks)
	head := &m.arms[stripe%disks]
	position := stripe/disks*extentSize + a.offset%extentSize
	m.stroke = max(m.stroke, position+a.size)

	reach := m.AverageSeek + m.RotationalLatency
	if a.file == head.file {
		gap := position - head.position
		reach = m.seekTime(max(gap, -gap)) + m.RotationalLatency
		// Data just ahead comes under the head without a seek. An idle disk
		// has read it into its buffer, but has let the moment to write it pass.
		if gap >= 0 && (a.op == OpRead || head.free > now) {
			reach = min(reach, m.transferTime(a.op, gap))
		}
	}
	*head = arm{file: a.file, position: position + a.size, free: max(head.free, now) + reach + m.transferTime(a.op, a.size)}
	return head.free
}

// seekTime grows with the square root of the distance, as for an arm that speeds
// up and then brakes. Between uniformly random points that root averages 8/15.
func (m *diskModel) seekTime(distance int64) time.Duration {
	if distance == 0 {
		return 0
	}
	root := math.Sqrt(float64(distance) / float64(m.stroke))
	return m.ShortestSeek + time.Duration(float64(m.AverageSeek-m.ShortestSeek)*root*15/8)
}
