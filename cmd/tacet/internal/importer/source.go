package importer

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const bufferBytes = 64 << 10

// A source is input that can be read more than once.
type source struct {
	file     *os.File
	size     int64
	leftover string // a copy's path, if it could not be removed while open
}

// openSource opens path, or takes stdin for "-". What is not a regular file is copied to tempDir.
func openSource(ctx context.Context, path string, stdin io.Reader, tempDir string) (*source, error) {
	if path == "-" {
		return spool(ctx, stdin, tempDir)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		return &source{file: file, size: info.Size()}, nil
	}
	defer file.Close()
	if err != nil {
		return nil, err
	}
	return spool(ctx, file, tempDir)
}

func spool(ctx context.Context, in io.Reader, dir string) (*source, error) {
	file, err := os.CreateTemp(dir, "tacet-import-")
	if err != nil {
		return nil, err
	}
	s := &source{file: file}
	if os.Remove(file.Name()) != nil { // where the system allows this, not even a crash leaves it behind
		s.leftover = file.Name()
	}
	copied := make(chan error, 1)
	go func() { // in the background, because a read from a pipe cannot be cancelled
		var err error
		s.size, err = io.Copy(file, struct{ io.Reader }{in}) // hides WriteTo, whose splice would block Close
		copied <- err
	}()
	select {
	case err = <-copied:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *source) close() error {
	err := s.file.Close()
	if s.leftover != "" {
		err = errors.Join(err, os.Remove(s.leftover))
	}
	return err
}

// watched tells how much of the file has been read, and stops when watch fails.
type watched struct {
	io.Reader
	done  int64
	watch func(done int64) error
}

func (w *watched) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	w.done += int64(n)
	if err := w.watch(w.done); err != nil {
		return 0, err
	}
	return n, err
}

// text reads the source from its start as UTF-8. It reports whether a decoder is at
// work, in which case U+FFFD stands for bytes that were invalid.
func (s *source) text(encodingName string, watch func(done int64) error) (_ *bufio.Reader, decoded bool, err error) {
	in := bufio.NewReaderSize(&watched{Reader: io.NewSectionReader(s.file, 0, s.size), watch: watch}, bufferBytes)
	if hasPrefix(in, "\x1f\x8b") {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, false, err
		}
		in = bufio.NewReaderSize(unzipped, bufferBytes)
	}
	head, err := in.Peek(4096)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, false, err
	}
	for magic, kind := range notText {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, false, fmt.Errorf("this is %s, not delimited text; save or unpack it as CSV", kind)
		}
	}
	e, err := encodingOf(head, encodingName)
	if decoded = e != unicode.UTF8; err == nil && decoded {
		in = bufio.NewReaderSize(e.NewDecoder().Reader(in), bufferBytes)
	}
	for err == nil && hasPrefix(in, byteOrderMark) {
		_, err = in.Discard(len(byteOrderMark))
	}
	return in, decoded, err
}

const byteOrderMark = "\uFEFF"

var notText = map[string]string{
	"PK\x03\x04":       "a ZIP archive or a workbook",
	"\xd0\xcf\x11\xe0": "an Excel workbook",
	"\x28\xb5\x2f\xfd": "compressed with Zstandard",
	"\xfd7zXZ":         "compressed with xz",
	"PAR1\x15":         "a Parquet file",
}

// hasPrefix peeks. A failure to read shows again at the next read.
func hasPrefix(in *bufio.Reader, prefix string) bool {
	head, _ := in.Peek(len(prefix))
	return string(head) == prefix
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// marks are tried in order: that of UTF-32 starts with that of UTF-16.
var marks = []struct {
	bytes    string
	encoding encoding.Encoding
}{
	{byteOrderMark, unicode.UTF8},
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
}

// encodingOf believes a byte-order mark, then the user, then the zero bytes that
// delimiters and digits have in UTF-16.
func encodingOf(head []byte, name string) (encoding.Encoding, error) {
	for _, m := range marks {
		if bytes.HasPrefix(head, []byte(m.bytes)) {
			return m.encoding, nil
		}
	}
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch often := len(head) / 16; {
	case name == "" && zeros[1] > max(often, 4*zeros[0]):
		return utf16LE, nil
	case name == "" && zeros[0] > max(often, 4*zeros[1]):
		return utf16BE, nil
	}
	return encodingNamed(name)
}

func encodingNamed(name string) (encoding.Encoding, error) {
	if name == "" {
		return unicode.UTF8, nil
	}
	windows := strings.NewReplacer("cp932", "shift_jis", "cp936", "gbk", "cp949", "euc-kr", "cp950", "big5", "cp874", "windows-874")
	if e, err := htmlindex.Get(windows.Replace(strings.ToLower(name))); err == nil && e != encoding.Replacement {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(name); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("--encoding takes a name such as windows-1252, cp850, shift_jis or utf-16le, not %q", name)
}
