package device

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/sync/errgroup"
)

const (
	// maxRunRequests keeps a vectored request below every system's IOV_MAX.
	maxRunRequests = 256
	// maxBatchWorkers bounds the threads that one batch can block without io_uring.
	maxBatchWorkers = 32
)

// A run is a sequence of adjacent requests, which a device sees as one.
type run []Request

func (r Request) end() int64 { return r.Offset + int64(len(r.Data)) }

// mergeAdjacent returns the batch as runs in position order, without empty requests.
func mergeAdjacent(batch []Request) []run {
	sorted := slices.DeleteFunc(slices.Clone(batch), func(r Request) bool { return len(r.Data) == 0 })
	slices.SortFunc(sorted, func(a, b Request) int { return cmp.Compare(a.Offset, b.Offset) })
	var runs []run
	for start, i := 0, 1; i <= len(sorted); i++ {
		if i == len(sorted) || sorted[i].Offset != sorted[i-1].end() || i-start == maxRunRequests {
			runs = append(runs, sorted[start:i])
			start = i
		}
	}
	return runs
}

// transfer serves a batch in two steps. The fast step, io_uring or a vectored
// call, reports only how far it got. Plain calls then finish whatever is left,
// so interruptions, short transfers and errors are all handled in one place.
func (f *osFile) transfer(op Op, batch []Request) error {
	if err := checkRequests(f.aligned, batch...); err != nil {
		return pathError(string(op), f.file.Name(), err)
	}
	runs := []run{batch}
	if len(batch) != 1 {
		runs = mergeAdjacent(batch)
	}
	if len(runs) == 1 {
		return f.transferRun(op, runs[0])
	}
	if moved, ok := f.tryRing(op, runs); ok {
		var first error
		for i, r := range runs {
			first = cmp.Or(first, f.finish(op, r, moved[i]))
		}
		return first
	}
	var workers errgroup.Group
	workers.SetLimit(maxBatchWorkers)
	for _, r := range runs {
		workers.Go(func() error { return f.transferRun(op, r) })
	}
	return workers.Wait()
}

func (f *osFile) transferRun(op Op, r run) error {
	moved, err := f.vectored(op, r)
	if err != nil && f.syncsIn(op) {
		return err // a failed sync must not be hidden by a second that succeeds
	}
	return f.finish(op, r, moved)
}

// finish transfers the requests of r that its first moved bytes do not cover.
// A request cut short starts over, which keeps it aligned.
func (f *osFile) finish(op Op, r run, moved int) error {
	for _, req := range r {
		if moved -= len(req.Data); moved >= 0 {
			continue
		}
		var err error
		if op == OpWrite {
			_, err = f.file.WriteAt(req.Data, req.Offset)
		} else if _, err = f.file.ReadAt(req.Data, req.Offset); errors.Is(err, io.EOF) {
			err = pathError("read", f.file.Name(), shortRead(req))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func shortRead(r Request) error {
	return fmt.Errorf("%d bytes at offset %d: %w", len(r.Data), r.Offset, io.ErrUnexpectedEOF)
}
