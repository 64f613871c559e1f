package tacet_test

import (
	"cmp"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan  = regexp.MustCompile("`[^`\n]*`")
	link      = regexp.MustCompile(`(?m)\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)`)
	heading   = regexp.MustCompile(`(?m)^#+ +(.*?)\s*$`)
	notInSlug = regexp.MustCompile(`\]\([^)]*\)|[^\pL\pN _-]`)
)

// anchors names the headings of a page as GitHub does.
func anchors(page []byte) (names []string) {
	seen := map[string]int{}
	for _, h := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(string(page), ""), -1) {
		name := strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")
		if seen[name]++; seen[name] > 1 {
			name = fmt.Sprint(name, "-", seen[name]-1)
		}
		names = append(names, name)
	}
	return names
}

// brokenLinks returns the relative links of a page that lead to no file, or to no heading in it.
func brokenLinks(t *testing.T, tree fs.FS, page string) (broken []string) {
	text, err := fs.ReadFile(tree, page)
	must(t, err)
	prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(string(text), ""), "")
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		written := cmp.Or(match[1], match[2])
		target, err := url.Parse(written)
		if must(t, err); target.IsAbs() {
			continue
		}
		file := path.Join(path.Dir(page), cmp.Or(target.Path, path.Base(page)))
		if target.Fragment == "" {
			_, err = fs.Stat(tree, file)
		} else if text, err = fs.ReadFile(tree, file); !slices.Contains(anchors(text), target.Fragment) {
			err = fs.ErrNotExist
		}
		if err != nil {
			broken = append(broken, written)
		}
	}
	return broken
}

func TestLinksResolve(t *testing.T) {
	tree := os.DirFS(".")
	pages, err := fs.Glob(tree, "docs/*.md")
	must(t, err)
	for _, page := range append(pages, "README.md") {
		for _, target := range brokenLinks(t, tree, page) {
			t.Errorf("%s links to %s", page, target)
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	tree := fstest.MapFS{
		"README.md": {Data: []byte("# The engine's `--pool`\n## Limits\n## Limits\n```\n# a comment\n```\n")},
		"docs/a.md": {Data: []byte("# Here\n[a](#here) [b](../README.md#the-engines---pool) [c](../README.md#limits-1) [d](../docs)\n" +
			"[e](https://example.com/x) `f[0](x)` [g](#there) ![h](b.svg) [i\nj](../README.md#a-comment)\n[k]: README.md\n")},
	}
	want := []string{"#there", "b.svg", "../README.md#a-comment", "README.md"}
	if got := brokenLinks(t, tree, "docs/a.md"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
