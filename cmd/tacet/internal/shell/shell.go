package shell

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/sql"
)

// Shell says where statements come from and how results are shown.
type Shell struct {
	In       io.Reader
	Out, Err io.Writer
	Format   Format
	// Interactive prompts, times each statement and carries on after an error.
	// Otherwise the first error ends the script.
	Interactive bool
	// Editing says that In and Err are the process's terminal, so that lines can be edited.
	Editing bool
	// History is the file that keeps edited lines, if any.
	History string
	// Interrupts cancels what the last line started, or else the statement being typed.
	Interrupts <-chan os.Signal
}

// A conversation is a Shell at work.
type conversation struct {
	Shell
	db      *engine.Engine
	session *sql.Session
	timing  bool
	depth   int          // of the scripts that source has nested
	stats   engine.Stats // when they were last shown
}

var (
	errQuit        = errors.New("quit")
	errInterrupted = errors.New("interrupted")
)

// Run runs statements until the input or ctx ends. It rolls back an unfinished transaction.
func (sh Shell) Run(ctx context.Context, db *engine.Engine) (err error) {
	c := &conversation{Shell: sh, db: db, session: db.NewSession(), timing: sh.Interactive}
	// Whoever runs the shell can read these files anyway.
	c.session.SetFiles(func(name string, _ bool) (io.ReadCloser, error) { return os.Open(name) })
	if sh.Interactive {
		err = c.converse(ctx)
	} else {
		err = c.runScript(ctx, sh.In)
	}
	if errors.Is(err, errQuit) {
		err = nil
	}
	if c.session.State().InTransaction {
		fmt.Fprintln(sh.Err, "Rolling back the transaction that was left open.")
	}
	return errors.Join(err, c.session.Close())
}

// runScript stops at the first error, and names its line.
func (c *conversation) runScript(ctx context.Context, script io.Reader) error {
	in := newPlainInput(script, io.Discard, nil)
	defer in.close()
	for split := new(splitter); ; {
		line, err := in.readLine(ctx, "")
		end := errors.Is(err, io.EOF)
		if err != nil && !end {
			return fmt.Errorf("line %d: %w", split.line+1, err)
		}
		if at, err := c.runLine(ctx, split, line, end); err != nil {
			return fmt.Errorf("line %d: %w", at, err)
		}
		if end {
			return nil
		}
	}
}

// converse prompts until the user leaves.
func (c *conversation) converse(ctx context.Context) error {
	fmt.Fprintln(c.Err, `Tacet. End a statement with a semicolon. Type \help for help, and exit or Ctrl-D to leave.`)
	split := new(splitter)
	in, err := c.openPrompt(ctx, split)
	if err != nil {
		return err
	}
	defer in.close()
	for entry := ""; ; {
		line, err := in.readLine(ctx, c.prompt(split))
		if errors.Is(err, errInterrupted) {
			split.reset()
			entry = ""
			continue
		} else if err != nil {
			if errors.Is(err, io.EOF) { // a half-typed DELETE must not run because its author left
				return nil
			}
			return err
		}
		if entry += line + "\n"; split.completes(line) {
			in.remember(oneLine(entry))
			entry = ""
		}
		work, stop := c.interruptible(ctx)
		_, err = c.runLine(work, split, line, false)
		interrupted := work.Err() != nil
		stop()
		switch {
		case errors.Is(err, errQuit) || ctx.Err() != nil:
			return cmp.Or(ctx.Err(), err)
		case err != nil:
			if interrupted {
				fmt.Fprintln(c.Err) // after the terminal's ^C
			}
			fmt.Fprintln(c.Err, err)
			split.reset()
			entry = ""
		}
	}
}

func (c *conversation) openPrompt(ctx context.Context, split *splitter) (input, error) {
	if !c.Editing {
		return newPlainInput(c.In, c.Err, c.Interrupts), nil
	}
	return newEditor(c.In, c.Err, c.History, func(before, after string) (string, []string) {
		return complete(loadNames(ctx, c.db, c.session.State().Database), split.current.String()+before, after)
	})
}

// prompt shows an open transaction, or what the next line continues.
func (c *conversation) prompt(split *splitter) string {
	switch {
	case !split.idle():
		return fmt.Sprintf("%5s> ", cmp.Or(split.closer, "-"))
	case c.session.State().InTransaction:
		return "tacet*> "
	}
	return "tacet> "
}

// interruptible returns a context that the next interrupt cancels.
func (c *conversation) interruptible(ctx context.Context) (_ context.Context, stop func()) {
	for len(c.Interrupts) > 0 { // these were meant for earlier work
		<-c.Interrupts
	}
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		select {
		case <-c.Interrupts:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, func() { cancel(); <-done }
}

// runLine runs a command, or the statements that the line or the end of the input
// completes. It stops at an error, and returns the line of that.
func (c *conversation) runLine(ctx context.Context, split *splitter, line string, end bool) (at int, err error) {
	if command, argument := split.command(line); command != nil {
		split.line++
		return split.line, command.run(c, invocation{ctx, argument, split})
	}
	var statements []statement
	if end {
		statements, err = split.finish()
	} else {
		statements, err = split.feed(line + "\n")
	}
	for _, s := range statements {
		if err := c.run(ctx, s); err != nil {
			return s.locate(err)
		}
	}
	return split.start, err
}

// locate returns the line of an error, and adds a caret if the error knows its place.
func (s statement) locate(err error) (line int, _ error) {
	e, ok := errors.AsType[*sql.Error](err)
	if !ok || e.Offset == 0 {
		return s.line, err
	}
	text := strings.TrimRight(s.text, " \t\n")
	before, after := text[:min(e.Offset-1, len(text))], text[min(e.Offset-1, len(text)):]
	line = s.line + strings.Count(before, "\n")
	before = before[strings.LastIndexByte(before, '\n')+1:]
	after, _, _ = strings.Cut(after, "\n")

	const around = 36 // characters on either side, so that a line of 80 holds them
	if runes := []rune(strings.ToValidUTF8(before[max(len(before)-8*around, 0):], "")); len(runes) > around {
		before = "..." + string(runes[len(runes)-around:])
	}
	if short := fmt.Sprintf("%.*s", around, after); short != after {
		after = short + "..."
	}
	show := func(text string) cell { return newCell(strings.ReplaceAll(text, "\t", " "), false) }
	return line, fmt.Errorf("%w\n  %s%s\n  %*s^", err, show(before).text, show(after).text, show(before).width, "")
}

func (c *conversation) run(ctx context.Context, s statement) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	start := time.Now()
	result, err := c.session.Run(ctx, s.text)
	if err != nil {
		return err
	}
	summary := "OK, " + countRows(result.RowsAffected()) + " affected"
	if len(result.Columns()) > 0 {
		layout := printers[c.Format]
		if s.vertical {
			layout = newVertical
		}
		var rows int64
		rows, err = c.print(ctx, layout, result)
		summary = countRows(rows)
	}
	err = cmp.Or(err, result.Close())
	if n := c.session.State().Warnings; n == 1 {
		summary += ", 1 warning"
	} else if n > 1 {
		summary += fmt.Sprintf(", %d warnings", n)
	}
	switch {
	case err != nil:
		return err
	case c.timing:
		fmt.Fprintf(c.Err, "%s (%.3fs)\n", summary, time.Since(start).Seconds())
	case c.Interactive:
		fmt.Fprintln(c.Err, summary)
	}
	return nil
}

func countRows(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}

// print stops at the first error, of the query or of the output. A result that is cut
// short gets no ending, so that it cannot pass for a whole one.
func (c *conversation) print(ctx context.Context, layout func([]string) printer, result *sql.Result) (rows int64, err error) {
	var names []string
	for _, c := range result.Columns() {
		names = append(names, c.Name)
	}
	more := result.Next()
	if !more && result.Err() != nil {
		return 0, result.Err()
	}
	out := bufio.NewWriter(c.Out)
	p := layout(names)
	text := p.begin(nil)
	row := make([]sql.Value, len(names))
	for ; more; more = result.Next() {
		if ctx.Err() != nil {
			return rows, cmp.Or(out.Flush(), errCancelled)
		}
		for i := range row {
			row[i] = result.Value(i)
		}
		text = p.row(text, row)
		if _, err := out.Write(text); err != nil {
			return rows, err
		}
		text, rows = text[:0], rows+1
	}
	if result.Err() == nil {
		_, err = out.Write(p.end(text))
	}
	return rows, cmp.Or(result.Err(), err, out.Flush())
}

// errCancelled is what the engine would say, for rows that it had computed already.
var errCancelled error = &sql.Error{Code: 1317, State: "70100", Message: "Query execution was interrupted"}
