//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
)

// A terminal is a shell on a pseudo-terminal.
type terminal struct {
	t      *testing.T
	cmd    *exec.Cmd
	tty    *os.File
	output chan string
	unread string
}

func startTerminal(t *testing.T, binary, dir string) *terminal {
	cmd := exec.CommandContext(t.Context(), binary, "shell", filepath.Join(dir, "db"), "--format", "csv", "--pool", "1MiB")
	cmd.Env = append(os.Environ(), "TERM=xterm", "TACET_HISTORY="+filepath.Join(dir, "history"))
	tty, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 200})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tty.Close() })
	term := &terminal{t: t, cmd: cmd, tty: tty, output: make(chan string, 1<<16)}
	go func() {
		defer close(term.output)
		for buffer := make([]byte, 4096); ; {
			n, err := tty.Read(buffer)
			if term.output <- string(buffer[:n]); err != nil {
				return
			}
		}
	}()
	term.press("", ready)
	return term
}

// ready is how the editor starts on a fresh line.
const ready = "\x1b[?2004h"

// press types keys, and waits for each of the texts in turn.
func (term *terminal) press(keys string, texts ...string) {
	term.t.Helper()
	if _, err := term.tty.WriteString(keys); err != nil {
		term.t.Fatal(err)
	}
	for _, text := range texts {
		if text == ready { // the terminal is raw once the prompt shows
			defer term.press("", "> ")
		}
		for !strings.Contains(term.unread, text) {
			select {
			case more, ok := <-term.output:
				if term.unread += more; ok {
					continue
				}
			case <-time.After(time.Minute):
			}
			term.t.Fatalf("after %q, no %q in %q", keys, text, term.unread)
		}
		_, term.unread, _ = strings.Cut(term.unread, text)
	}
}

func TestShellOnATerminal(t *testing.T) {
	dir, binary := t.TempDir(), builtTacet(t)
	term := startTerminal(t, binary, dir)
	term.press("CREATE TABLE measurement (reading INT);\r", "OK, 0 rows affected (", ready)
	term.press("BEGIN; INSERT INTO meas\t VALUES (1), (2), (3), (4), (5), (6), (7), (8), (9);\r", "OK, 9 rows", ready)

	// Ctrl-C ends a query that would take days, and then a statement half typed.
	term.press("SELECT 'started'; SELECT SUM(a.reading * b.reading)\r", "started\r\n", ready)
	endless := "FROM measurement a"
	for _, alias := range "bcdefghijklmnop" {
		endless += ", measurement " + string(alias)
	}
	term.press(endless+";\r", "\x1b[?2004l")
	// An interrupt may come before the query has started. One too many makes the terminal drop its output.
	term.unread = ""
	for pause := 100 * time.Millisecond; !strings.Contains(term.unread, "Error 1317"); {
		select {
		case more, ok := <-term.output:
			if term.unread += more; !ok {
				t.Fatalf("the shell ended after %q", term.unread)
			}
		case <-time.After(pause):
			term.press("\x03")
			pause += 2 * time.Second
		}
	}
	term.press("", ready)
	term.press("DELETE FROM measurement\r", "    -> ")
	term.press("WHERE\x03", "tacet*> ")
	term.press("\x1b[3~", "tacet*> ") // Delete is not Ctrl-D

	term.press("\x1b[200~SELECT LENGTH('rea\t') AS n;\x1b[201~\r", "n\r\n4\r\n", ready)
	term.press("SELECT SUM(rea\t) -- all\r", "    -> ")
	term.press("AS total FROM measurement;\r", "total\r\n45\r\n", ready)
	term.press("COMMIT;\r", "OK", ready)
	term.press("DROP TABLE measurement\r", "    -> ")
	term.press("\x04")
	if err := term.cmd.Wait(); err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(filepath.Join(dir, "history")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the history is %v, %v", info, err)
	}

	term = startTerminal(t, binary, dir)
	term.press("\x1b[A\x1b[A\r", "SELECT SUM(reading) AS total FROM measurement;", "total\r\n45\r\n", ready)
	if err := term.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if term.press("", "interrupted"); term.cmd.Wait() == nil {
		t.Error("SIGTERM left the status 0")
	}
}
