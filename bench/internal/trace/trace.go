// Package trace reads, writes, generates and holds sequences of page accesses.
//
// A trace file is text, perhaps gzipped. Each line is one of:
//
//	r 17 4      a letter of buffer.Op, in either case, and its pages
//	17          a read
//	17 3 0 0    ARC's format: reads of 17, 18 and 19; the last two numbers are ignored
//
// A # starts a comment, and blank lines are skipped.
package trace

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
)

// maxLength bounds the memory of a trace, which takes five bytes for each entry.
const maxLength = 1 << 28

var errTooLong = fmt.Errorf("the trace is longer than the limit of %d accesses", maxLength)

// Trace is a sequence of steps, each an operation and its pages. The zero value is empty.
type Trace struct {
	// Name says where the trace came from.
	Name string
	// Warning is set if the file was cut short but can be used.
	Warning string

	// ops has an entry for each of pages, and one for each checkpoint.
	ops   []buffer.Op
	pages []device.PageID

	accesses, writes int
}

// sameBatch stands in Trace.ops for the pages of a scan after its first.
const sameBatch buffer.Op = 0

func isScan(op buffer.Op) bool { return op == buffer.Scan || op == buffer.ColdScan }

// Append adds a step for a scan or a checkpoint, and otherwise a step for each page.
func (t *Trace) Append(op buffer.Op, pages ...device.PageID) error {
	if len(t.ops)+max(len(pages), 1) > maxLength {
		return errTooLong
	}
	switch op {
	case buffer.Checkpoint:
		t.ops = append(t.ops, op)
		return nil
	case buffer.Write, buffer.Modify:
		t.writes += len(pages)
	}
	if op != buffer.Modify {
		t.accesses += len(pages)
	}
	t.pages = append(t.pages, pages...)
	for range pages {
		if t.ops = append(t.ops, op); isScan(op) {
			op = sameBatch
		}
	}
	return nil
}

// Steps lists the trace in order. The pages must not be changed.
func (t *Trace) Steps() iter.Seq2[buffer.Op, []device.PageID] {
	return func(yield func(buffer.Op, []device.PageID) bool) {
		for ops, pages := t.ops, t.pages; len(ops) > 0; {
			op, n := ops[0], 1
			for n < len(ops) && ops[n] == sameBatch {
				n++
			}
			if ops = ops[n:]; op == buffer.Checkpoint {
				n = 0
			}
			if !yield(op, pages[:n]) {
				return
			}
			pages = pages[n:]
		}
	}
}

// Accesses counts the pages asked for. A modification belongs to the access before it.
func (t *Trace) Accesses() int { return t.accesses }

// Writes counts the writes and modifications.
func (t *Trace) Writes() int { return t.writes }

// Future lists the pages of all steps, as buffer.Options wants them. It must not be changed.
func (t *Trace) Future() []device.PageID { return t.pages }

// Distinct returns each page once, in ascending order.
func (t *Trace) Distinct() []device.PageID {
	pages := slices.Clone(t.pages)
	slices.Sort(pages)
	return slices.Clone(slices.Compact(pages))
}

// writeSteps prints steps as text, a line for each.
func writeSteps(w io.Writer, steps iter.Seq2[buffer.Op, []device.PageID]) error {
	out := bufio.NewWriterSize(w, 64<<10)
	for op, pages := range steps {
		line := append(out.AvailableBuffer(), byte(op))
		for _, page := range pages {
			line = strconv.AppendUint(append(line, ' '), uint64(page), 10)
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}
