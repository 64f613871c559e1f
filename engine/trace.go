package engine

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strconv"
	"strings"
	"sync"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
)

// A recorder writes the pool's accesses to a trace file: a line for each, with
// its letter and its pages. A failure ends the trace, and not the database.
type recorder struct {
	file   device.File
	zip    *gzip.Writer // nil for plain text
	logger *slog.Logger

	mu   sync.Mutex
	text *bufio.Writer
	err  error
}

func openRecorder(o Options) (*recorder, error) {
	file, err := o.FS.Open(o.Trace, device.Create)
	if err != nil {
		return nil, fmt.Errorf("trace: %w", err)
	}
	size, err := file.Size()
	if err == nil && size > 0 {
		err = fmt.Errorf("trace: %s exists; remove it or choose another name", o.Trace)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r := &recorder{file: file, logger: o.Logger}
	var out io.Writer = io.NewOffsetWriter(file, 0)
	if strings.HasSuffix(o.Trace, ".gz") {
		r.zip, _ = gzip.NewWriterLevel(out, gzip.BestSpeed) // fails only for a wrong level
		out = r.zip
	}
	r.text = bufio.NewWriterSize(out, 256<<10)
	return r, nil
}

func (r *recorder) record(op buffer.Op, pages []device.PageID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil {
		return
	}
	line := append(r.text.AvailableBuffer(), byte(op))
	for _, page := range pages {
		line = strconv.AppendUint(append(line, ' '), uint64(page), 10)
	}
	if _, r.err = r.text.Write(append(line, '\n')); r.err != nil {
		r.logger.Warn("the trace cannot be written, and ends here", "error", r.err)
	}
}

// close needs the pool closed.
func (r *recorder) close() error {
	err := r.text.Flush()
	if r.zip != nil && err == nil {
		err = r.zip.Close()
	}
	if err := errors.Join(err, r.file.Close()); err != nil {
		return fmt.Errorf("the trace is incomplete: %w", err)
	}
	return nil
}
