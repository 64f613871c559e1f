package shell

import (
	"bufio"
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
