package shell

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/chzyer/readline"
)

// A completer returns the word that ends the text before the cursor, and what may be added to it.
type completer func(before, after string) (word string, endings []string)

// editor is the input of a terminal, with editing, history and completion. The terminal
// is raw only while a line is read, so that Ctrl-C during a statement is a signal.
type editor struct {
	lines    *readline.Instance
	stdin    io.Closer
	keys     *keyboard
	screen   io.Writer
	history  history
	complete completer
	literal  bool // the tab being handled was pasted
}

// windowsConsole has calls in place of escape sequences. The library's own streams translate
// between the two, but know nothing of bracketed paste.
const windowsConsole = runtime.GOOS == "windows"

func newEditor(in io.Reader, screen io.Writer, historyPath string, complete completer) (_ *editor, err error) {
	if windowsConsole {
		in, screen = readline.Stdin, readline.Stderr
	}
	stdin := readline.NewCancelableStdin(in)
	e := &editor{stdin: stdin, keys: &keyboard{in: stdin}, screen: screen, history: history{path: historyPath}, complete: complete}
	e.lines, err = readline.NewEx(&readline.Config{
		Stdin: io.NopCloser(e.keys), Stdout: screen, Stderr: screen, EOFPrompt: "\n",
		AutoComplete: e, FuncFilterInputRune: e.filter,
		HistoryLimit: historyEntries, HistorySearchFold: true, DisableAutoSaveHistory: true,
		FuncGetWidth: func() int { return cmp.Or(max(readline.GetScreenWidth(), 0), 80) },
	})
	if err != nil {
		return nil, err
	}
	entries, err := e.history.load()
	e.warn(err)
	for _, entry := range entries {
		e.warn(e.lines.SaveHistory(entry))
	}
	return e, nil
}

// warn reports a failure of the history, which is no reason to stop, and gives its file up.
func (e *editor) warn(err error) {
	if err != nil {
		fmt.Fprintln(e.screen, "The history will not be saved:", err)
		e.history.path = ""
	}
}

func (e *editor) readLine(ctx context.Context, prompt string) (string, error) {
	defer context.AfterFunc(ctx, e.lines.Operation.Close)()
	if !windowsConsole {
		fmt.Fprint(e.screen, markPastes)
		defer fmt.Fprint(e.screen, unmarkPastes)
	}
	e.lines.SetPrompt(prompt)
	for {
		switch line, err := e.lines.Readline(); {
		case ctx.Err() != nil:
			return "", ctx.Err()
		case errors.Is(err, readline.ErrInterrupt):
			return "", errInterrupted
		case errors.Is(err, io.EOF) && e.keys.deleted.Swap(false): // the library takes Delete for Ctrl-D
		default:
			return line, err
		}
	}
}

func (e *editor) remember(entry string) {
	if entry != "" && entry != e.history.last {
		e.warn(errors.Join(e.lines.SaveHistory(entry), e.history.add(entry)))
	}
}

func (e *editor) close() {
	// These can fail only on a terminal that is gone.
	_ = e.stdin.Close()
	_ = e.lines.Close()
}

func (e *editor) filter(key rune) (_ rune, handle bool) {
	switch e.literal = key == pastedTab; key {
	case pastedTab:
		return readline.CharTab, true
	case readline.CharCtrlZ: // the library would suspend the parent process too
		return readline.CharBell, true
	}
	return key, true
}

// Do answers a tab for readline.
func (e *editor) Do(line []rune, cursor int) (endings [][]rune, wordLength int) {
	before := string(line[:cursor])
	if e.literal || strings.TrimSpace(before) == "" {
		return [][]rune{{'\t'}}, 0
	}
	word, found := e.complete(before, string(line[cursor:]))
	for _, ending := range found {
		endings = append(endings, []rune(ending))
	}
	return endings, utf8.RuneCountInString(word)
}

// The terminal's sequences for bracketed paste, and for the Delete key.
const (
	markPastes, unmarkPastes = "\x1b[?2004h", "\x1b[?2004l"
	pasteStart, pasteEnd     = "\x1b[200~", "\x1b[201~"
	deleteKey                = "\x1b[3~"
)

// pastedTab is a noncharacter that stands for a tab in pasted text, which must not complete a word.
const pastedTab = '\uFDD0'

// keyboard prepares the terminal's bytes for readline.
type keyboard struct {
	in      io.Reader
	ready   bytes.Buffer
	recent  []byte // the last bytes, enough for any of the sequences
	pasting bool
	deleted atomic.Bool // the last key was Delete
}

func (k *keyboard) Read(p []byte) (int, error) {
	for k.ready.Len() == 0 {
		n, err := k.in.Read(p)
		if n == 0 && err != nil {
			return 0, err
		}
		for _, b := range p[:n] {
			k.recent = append(k.recent[max(len(k.recent)-len(pasteStart), 0):], b)
			k.pasting = k.ends(pasteStart) || k.pasting && !k.ends(pasteEnd)
			if b == '\t' && k.pasting {
				k.ready.WriteRune(pastedTab)
			} else if b != 0 { // which readline takes for the end of the input
				k.ready.WriteByte(b)
			}
		}
		k.deleted.Store(k.ends(deleteKey))
	}
	return k.ready.Read(p)
}

func (k *keyboard) ends(sequence string) bool { return bytes.HasSuffix(k.recent, []byte(sequence)) }
