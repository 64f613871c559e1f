package shell

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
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
}

// Run runs statements until the input or ctx ends. It rolls back an unfinished transaction.
func (sh Shell) Run(ctx context.Context, db *engine.Engine) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	session := db.NewSession()
	err := sh.loop(ctx, session)
	if session.InTransaction() {
		fmt.Fprintln(sh.Err, "Rolling back the transaction that was left open.")
	}
	return errors.Join(err, session.Close())
}

func (sh Shell) loop(ctx context.Context, session *sql.Session) error {
	var split splitter
	lines := readLines(ctx, sh.In)
	sh.remark("Tacet. End a statement with a semicolon, and leave with exit or Ctrl-D.\n")
	for {
		if split.idle() {
			sh.remark("tacet> ")
		} else {
			sh.remark("    -> ")
		}
		var next line
		select {
		case next = <-lines:
		case <-ctx.Done():
			return ctx.Err()
		}
		if split.idle() && isExit(next.text) {
			return nil
		}
		if err := sh.runAll(ctx, session, split.feed(next.text)); err != nil {
			return err
		}
		if errors.Is(next.err, io.EOF) {
			sh.remark("\n")
			last, err := split.finish()
			return cmp.Or(err, sh.runAll(ctx, session, last))
		} else if next.err != nil {
			return next.err
		}
	}
}

func isExit(line string) bool {
	word := strings.Trim(line, "; \t\r\n")
	return strings.EqualFold(word, "exit") || strings.EqualFold(word, "quit")
}

type line struct {
	text string
	err  error
}

// readLines reads in the background, because a read from a terminal cannot be cancelled.
func readLines(ctx context.Context, in io.Reader) <-chan line {
	lines := make(chan line)
	go func() {
		reader := bufio.NewReader(in)
		for next := (line{}); next.err == nil; {
			next.text, next.err = reader.ReadString('\n')
			select {
			case lines <- next:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}

func (sh Shell) remark(format string, args ...any) {
	if sh.Interactive {
		fmt.Fprintf(sh.Err, format, args...)
	}
}

func (sh Shell) runAll(ctx context.Context, session *sql.Session, statements []statement) error {
	for _, s := range statements {
		start := time.Now()
		summary, err := sh.run(ctx, session, s.text)
		switch {
		case err == nil:
			sh.remark("%s (%.3fs)\n", summary, time.Since(start).Seconds())
		case sh.Interactive && ctx.Err() == nil:
			sh.remark("%v\n", err)
		default:
			return fmt.Errorf("line %d: %w", s.line, err)
		}
	}
	return nil
}

func (sh Shell) run(ctx context.Context, session *sql.Session, text string) (summary string, err error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	stmt, err := session.Prepare(text)
	if err != nil {
		return "", err
	}
	result, err := stmt.Run(ctx, nil)
	if err != nil {
		return "", err
	}
	if len(result.Columns()) == 0 {
		return "OK, " + countRows(result.RowsAffected()) + " affected", result.Close()
	}
	rows, err := sh.print(result)
	return countRows(rows), cmp.Or(err, result.Close())
}

func countRows(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}

// print stops at the first error, of the query or of the output. A result that is cut
// short gets no ending, so that it cannot pass for a whole one.
func (sh Shell) print(result *sql.Result) (rows int64, err error) {
	var names []string
	for _, c := range result.Columns() {
		names = append(names, c.Name)
	}
	more := result.Next()
	if !more && result.Err() != nil {
		return 0, result.Err()
	}
	out := bufio.NewWriter(sh.Out)
	p := printers[sh.Format](names)
	text := p.begin(nil)
	row := make([]sql.Value, len(names))
	for ; more; more = result.Next() {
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
