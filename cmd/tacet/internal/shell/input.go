package shell

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// An input is a source of lines.
type input interface {
	// readLine returns a line without its end, or io.EOF, or errInterrupted.
	readLine(ctx context.Context, prompt string) (string, error)
	// remember adds an entry to the history, if there is one.
	remember(entry string)
	close()
}

// plainInput reads in the background, because a read from a pipe or a terminal cannot be cancelled.
type plainInput struct {
	prompts    io.Writer
	interrupts <-chan os.Signal
	lines      chan string
	err        error // set before lines is closed
	closed     chan struct{}
}

func newPlainInput(in io.Reader, prompts io.Writer, interrupts <-chan os.Signal) *plainInput {
	p := &plainInput{prompts: prompts, interrupts: interrupts, lines: make(chan string), closed: make(chan struct{})}
	// Only a byte-order mark makes this decode: a dump may hold any bytes in its strings.
	scanner := bufio.NewScanner(transform.NewReader(in, unicode.BOMOverride(transform.Nop)))
	scanner.Buffer(nil, maxStatementBytes)
	scanner.Split(scanLinesOnce())
	go func() {
		defer close(p.lines)
		for scanner.Scan() && scanner.Err() == nil { // after an error, the last line is cut short
			select {
			case p.lines <- scanner.Text():
			case <-p.closed:
				return
			}
		}
		if p.err = scanner.Err(); errors.Is(p.err, bufio.ErrTooLong) {
			p.err = errTooLong
		}
	}()
	return p
}

// scanLinesOnce is bufio.ScanLines without its new search from the start of the
// line after each read, which takes half a minute for a line of 50 MB.
func scanLinesOnce() bufio.SplitFunc {
	searched := 0
	return func(data []byte, atEOF bool) (int, []byte, error) {
		if !atEOF && bytes.IndexByte(data[searched:], '\n') < 0 {
			searched = len(data)
			return 0, nil, nil
		}
		searched = 0
		return bufio.ScanLines(data, atEOF)
	}
}

func (p *plainInput) readLine(ctx context.Context, prompt string) (string, error) {
	fmt.Fprint(p.prompts, prompt)
	select {
	case line, ok := <-p.lines:
		if !ok {
			fmt.Fprintln(p.prompts)
			return "", cmp.Or(p.err, io.EOF)
		}
		return line, nil
	case <-p.interrupts:
		fmt.Fprintln(p.prompts)
		return "", errInterrupted
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func (*plainInput) remember(string) {}

func (p *plainInput) close() { close(p.closed) }
