package trace

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func zipped(text string) string {
	var out bytes.Buffer
	zip := gzip.NewWriter(&out)
	_, _ = io.WriteString(zip, text) // to memory
	_ = zip.Close()
	return out.String()
}

func printed(t *testing.T, trace *Trace) string {
	var out strings.Builder
	if err := writeSteps(&out, trace.Steps()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

var goodTraces = []struct{ text, want, warning string }{
	{"r 1\nm 1\nc 2\ns 3 4 5\nx 6 7\nx 8\nf\nw 4294967295\n", "r 1\nm 1\nc 2\ns 3 4 5\nx 6 7\nx 8\nf\nw 4294967295\n", ""},
	{"\ufeff# a comment\r\n\r\n  7\r\nW\t8 009 # two\r\nF\r\n0", "r 7\nw 8\nw 9\nf\nr 0\n", ""},
	{"10 3 0 99999999999999999999\n4294967295 1 0 0\n", "r 10\nr 11\nr 12\nr 4294967295\n", ""},
	{zipped("\ufeffr 1\n") + zipped("2\n"), "r 1\nr 2\n", ""},
	{"r 1\nr", "r 1\n", "t, line 2: the recording breaks off"},
	{"r 1\nr 2", "r 1\nr 2\n", "t, line 2: the line has no end"},
}

func TestFormats(t *testing.T) {
	for _, c := range goodTraces {
		trace, err := Read(iotest.OneByteReader(strings.NewReader(c.text)), "t")
		if err != nil {
			t.Fatalf("%q: %v", c.text, err)
		}
		if got := printed(t, trace); got != c.want || !strings.HasPrefix(trace.Warning, c.warning) || c.warning == "" && trace.Warning != "" {
			t.Errorf("%q became %q, with the warning %q", c.text, got, trace.Warning)
		}
	}
}

func TestBadLinesAreNamed(t *testing.T) {
	arc, damaged := zipped("1 1 0 0\n2 1 0 0\n"), []byte(zipped("r 1\n"))
	damaged[len(damaged)-6]++
	for text, want := range map[string]string{
		"":                               "t holds no page accesses",
		"# nothing\nf\n":                 "t holds no page accesses",
		"1\n\nq 2\n":                     `t, line 3: "q" is neither a page number nor one of the letters`,
		"read 2\n":                       `line 1: "read" is neither`,
		"-1\n":                           `"-1" is neither`,
		"r 1.5\n":                        `"1.5" is not a page number`,
		"r\n":                            "r needs a page number",
		"f 1\n":                          "takes no pages",
		"1 2\n":                          "not 2 fields",
		"r 4294967296\n":                 "the page 4294967296 does not fit in 32 bits",
		"18446744073709551617\n":         "does not fit in 32 bits",
		"4294967295 2 0 0\n":             "the last page, 4294967296, does not fit",
		"1 0 0 0\n":                      `the count "0"`,
		"1 4000000000 0 0\n":             `the count "4000000000"`,
		"1 1 0 w\n":                      `"w" is not a number`,
		"1\n\x7fELF\x02\x01\n":           "line 2: this is binary data",
		"\xff\xfer\x00 \x001\x00":        "binary data",
		strings.Repeat("\x00", 1e6):      "binary data",
		"1\n" + strings.Repeat("7", 1e6): "line 2: the line is longer than",
		arc[:len(arc)-4]:                 "line 3: the gzip data is truncated",
		arc[:5]:                          "the gzip header is damaged",
		string(damaged):                  "invalid checksum",
	} {
		if _, err := Read(strings.NewReader(text), "t"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
	if _, err := Read(iotest.ErrReader(io.ErrClosedPipe), "t"); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failing read gave %v", err)
	}
}

func TestAKilledRecordingKeepsItsWholeLines(t *testing.T) {
	whole := printed(t, generate(t, Presets()[0].Spec))
	file := zipped(whole)
	for cut := len(file) / 2; cut < len(file); cut += 997 {
		trace, err := Read(strings.NewReader(file[:cut]), "t")
		if err != nil {
			t.Fatal(err)
		}
		if !strings.HasPrefix(whole, printed(t, trace)) || trace.Accesses() < 4000 || !strings.Contains(trace.Warning, "truncated") {
			t.Errorf("cut at %d: %d accesses, with the warning %q", cut, trace.Accesses(), trace.Warning)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range goodTraces {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		trace, err := Read(strings.NewReader(text), "t")
		if err != nil || trace.Accesses() > 1e5 {
			return
		}
		first := printed(t, trace)
		again, err := Read(strings.NewReader(first), "t")
		if err != nil || again.Warning != "" || again.Accesses() != trace.Accesses() || printed(t, again) != first {
			t.Errorf("%q does not read back: %v", first, err)
		}
	})
}
