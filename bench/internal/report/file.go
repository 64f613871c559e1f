package report

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	// format tells a page's JSON from any other, and changes when old readers would misread it.
	format = "tacet-page-1"
	// largestFile is far above a full report, and bounds what Load takes.
	largestFile = 64 << 20

	htmlStart = "<!doctype html>\n<html lang=\"en\" data-format=\"tacet-page"
	jsonStart = `{"format":"tacet-page`
	// dataStart precedes the JSON inside the HTML. Escaping keeps it out of all text.
	dataStart = `<script type="application/json" id="data">`
)

// fields is a Page without its methods.
type fields Page

type saved struct {
	Format string `json:"format"`
	*fields
}

// MarshalJSON names the format first, so that Load reads a page back however it was written.
func (p *Page) MarshalJSON() ([]byte, error) { return json.Marshal(saved{format, (*fields)(p)}) }

// Paths returns the files that Save writes.
func Paths(htmlPath string) (html, json, csv string) {
	stem := htmlPath
	if ext := filepath.Ext(stem); strings.EqualFold(ext, ".html") || strings.EqualFold(ext, ".htm") {
		stem = strings.TrimSuffix(stem, ext)
	}
	return htmlPath, stem + ".json", stem + ".csv"
}

// CheckPath reports why Save would fail, so that a command can ask before it measures.
// A page replaces an earlier page, but no other file: two of its three names were never typed.
func CheckPath(htmlPath string) error {
	if ext := strings.ToLower(filepath.Ext(htmlPath)); htmlPath == "" || ext == ".json" || ext == ".csv" {
		return fmt.Errorf("%q is no name for a page; give one such as run.html, and run.json and run.csv are written beside it", htmlPath)
	}
	html, json, csv := Paths(htmlPath)
	for _, file := range [][2]string{{html, htmlStart}, {json, jsonStart}, {csv, strings.Join(csvHeader, ",")}} {
		if err := replaceable(file[0], file[1], file[0] == html); err != nil {
			return fmt.Errorf("cannot write the page: %w", err)
		}
	}
	probe, err := createBeside(json)
	if err != nil {
		return fmt.Errorf("cannot write the page %s: %w", htmlPath, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// replaceable refuses an empty file unless told, since it may be where the shell sends the standard output.
func replaceable(path, start string, mayBeEmpty bool) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", path)
	}
	head, err := readHead(path, len(start))
	if err == nil && string(head) != start && (len(head) > 0 || !mayBeEmpty) {
		return fmt.Errorf("%s exists and is not from an earlier page; remove it or choose another name", path)
	}
	return err
}

func readHead(path string, size int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(size)))
}

func createBeside(path string) (*os.File, error) {
	return os.OpenFile(filepath.Join(filepath.Dir(path), ".tacet-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// Save writes the page as HTML, and its figures as JSON and CSV beside it. Each file appears whole or not at all.
// The JSON comes first, so that a page which is not valid still keeps its measurements.
func (p *Page) Save(htmlPath string) error {
	if err := CheckPath(htmlPath); err != nil {
		return err
	}
	htmlPath, jsonPath, csvPath := Paths(htmlPath)
	data, err := json.Marshal(p)
	if err == nil {
		err = replace(jsonPath, append(data, '\n'))
	}
	if err := errors.Join(err, p.Validate()); err != nil {
		return err
	}
	html, err := p.html(data)
	if err != nil {
		return err
	}
	return errors.Join(replace(csvPath, p.csv()), replace(htmlPath, html))
}

func replace(path string, content []byte) error {
	file, err := createBeside(path)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// ForeignError is Load's answer to a file that Save did not write.
type ForeignError struct {
	Path    string
	Content []byte
}

func (e *ForeignError) Error() string {
	return e.Path + " is neither a page of tacet bench nor the JSON of one"
}

// Load reads a page back from its HTML or its JSON.
func Load(path string) (*Page, error) {
	data, err := readHead(path, largestFile+1)
	if err != nil {
		return nil, err
	}
	if len(data) > largestFile {
		return nil, fmt.Errorf("%s is larger than any saved run (%d MiB)", path, largestFile>>20)
	}
	ours := bytes.HasPrefix(data, []byte(jsonStart))
	if bytes.HasPrefix(data, []byte(htmlStart)) {
		_, data, _ = bytes.Cut(data, []byte(dataStart))
		data, _, _ = bytes.Cut(data, []byte("</script>"))
		ours = true
	}
	page := new(Page)
	s := saved{fields: (*fields)(page)}
	err = json.Unmarshal(data, &s)
	switch {
	case !ours && !strings.HasPrefix(s.Format, "tacet-page"):
		return nil, &ForeignError{path, data}
	case s.Format != "" && s.Format != format:
		return nil, fmt.Errorf("%s has the format %q, and this version of Tacet reads %q", path, s.Format, format)
	case err == nil:
		err = page.Validate()
	}
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return page, nil
}
