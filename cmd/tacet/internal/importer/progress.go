package importer

import (
	"fmt"
	"io"
	"time"

	"github.com/tacetdb/tacet/engine"
)

// progress tells how far a reading has come: often on a terminal, seldom in a log.
type progress struct {
	out      io.Writer
	terminal bool
	shown    time.Time
	width    int // of the line on the terminal
}

func (p *progress) show(activity string, done, total int64) {
	every := 5 * time.Second
	if p.terminal {
		every = 200 * time.Millisecond
	}
	if time.Since(p.shown) < every && (done < total || p.width == 0) {
		return
	}
	p.shown = time.Now()
	line := fmt.Sprintf("%s: %d%% of %v", activity, 100*done/max(total, 1), engine.Size(total))
	if !p.terminal {
		fmt.Fprintln(p.out, line)
		return
	}
	p.width = max(p.width, len(line))
	fmt.Fprintf(p.out, "\r%-*s", p.width, line)
}

func (p *progress) erase() {
	if p.width > 0 {
		fmt.Fprintf(p.out, "\r%*s\r", p.width, "")
	}
}
