package device

import "sync/atomic"

// Stats counts what was asked of a device, whether or not it succeeded.
type Stats struct {
	// Reads and Writes count requests, before adjacent ones are merged.
	Reads, Writes int64
	// ReadBatches and WriteBatches count calls: a ReadAt or WriteAt is a batch of one.
	ReadBatches, WriteBatches int64
	// ReadBytes and WrittenBytes add up the lengths of the requests.
	ReadBytes, WrittenBytes int64
	// Syncs counts those of files, not of directories.
	Syncs int64
}

// Meter is a file system that counts the I/O of all files opened through it.
// It is safe for concurrent use.
type Meter struct {
	wrapped
	reads, writes traffic
	syncs         atomic.Int64
}

type traffic struct {
	requests, batches, bytes atomic.Int64
}

func (t *traffic) count(batch ...Request) {
	if len(batch) == 0 {
		return
	}
	var bytes int64
	for _, r := range batch {
		bytes += int64(len(r.Data))
	}
	t.requests.Add(int64(len(batch)))
	t.batches.Add(1)
	t.bytes.Add(bytes)
}

// NewMeter returns a meter around fs.
func NewMeter(fs FS) *Meter { return &Meter{wrapped: fs} }

// Stats returns the totals so far. They are read one by one, so a call under way may be partly counted.
func (m *Meter) Stats() Stats {
	return Stats{
		Reads: m.reads.requests.Load(), ReadBatches: m.reads.batches.Load(), ReadBytes: m.reads.bytes.Load(),
		Writes: m.writes.requests.Load(), WriteBatches: m.writes.batches.Load(), WrittenBytes: m.writes.bytes.Load(),
		Syncs: m.syncs.Load(),
	}
}

// Open implements FS.
func (m *Meter) Open(path string, flags OpenFlag) (File, error) {
	f, err := m.wrapped.Open(path, flags)
	if err != nil {
		return nil, err
	}
	return &meteredFile{File: f, meter: m}, nil
}

type meteredFile struct {
	File
	meter *Meter
}

func (f *meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	f.meter.reads.count(Request{offset, p})
	return f.File.ReadAt(p, offset)
}

func (f *meteredFile) WriteAt(p []byte, offset int64) (int, error) {
	f.meter.writes.count(Request{offset, p})
	return f.File.WriteAt(p, offset)
}

func (f *meteredFile) ReadBatch(batch []Request) error {
	f.meter.reads.count(batch...)
	return f.File.ReadBatch(batch)
}

func (f *meteredFile) WriteBatch(batch []Request) error {
	f.meter.writes.count(batch...)
	return f.File.WriteBatch(batch)
}

func (f *meteredFile) Sync() error {
	f.meter.syncs.Add(1)
	return f.File.Sync()
}
