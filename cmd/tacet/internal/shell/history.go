package shell

import (
	"errors"
	"io/fs"
	"os"
	"strings"
)

const historyEntries = 1000

// history is a file with an entry on each line. Statements hold data, so only its owner
// may read it. Each entry is appended at once, so shells can share it and a kill loses nothing.
type history struct {
	path string // empty for none
	last string
}

// load returns the latest entries, and shortens a file that has grown to twice as many.
func (h *history) load() ([]string, error) {
	if h.path == "" {
		return nil, nil
	}
	text, err := os.ReadFile(h.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	all := strings.FieldsFunc(string(text), func(c rune) bool { return c == '\n' })
	latest := all[max(len(all)-historyEntries, 0):]
	if err == nil && len(all) > 2*historyEntries {
		err = h.write(os.O_TRUNC, strings.Join(latest, "\n"))
	}
	return latest, err
}

func (h *history) add(entry string) error {
	if h.last = entry; h.path == "" {
		return nil
	}
	return h.write(os.O_APPEND, entry)
}

func (h *history) write(mode int, lines string) error {
	const private = 0o600
	file, err := os.OpenFile(h.path, os.O_WRONLY|os.O_CREATE|mode, private)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() && info.Mode().Perm() != private {
		err = file.Chmod(private)
	}
	if err == nil {
		_, err = file.WriteString(lines + "\n")
	}
	return errors.Join(err, file.Close())
}

// oneLine joins lines without changing what they mean: it drops the comments that
// end at a line's end, and escapes the line breaks in strings.
func oneLine(text string) string {
	var (
		s      splitter
		joined []byte
	)
	for line := range strings.Lines(text) {
		if s.closer == "" {
			line = strings.TrimLeft(line, " \t")
		}
		for line = strings.TrimSuffix(line, "\n"); line != "" && (s.closer != "" || !startsLineComment(line)); {
			n, _ := s.scan(line)
			joined, line = append(joined, line[:n]...), line[n:]
		}
		if s.closer == "'" || s.closer == `"` {
			joined = append(joined, `\n`...)
		} else if len(joined) > 0 && joined[len(joined)-1] != ' ' {
			joined = append(joined, ' ')
		}
	}
	return strings.TrimSpace(string(joined))
}
