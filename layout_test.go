// Package tacet_test holds the tests of the project as a whole.
package tacet_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/tacetdb/tacet/"

// layers are the folders with code. Each may import only itself and those after it.
var layers = []string{"cmd", "bench", "engine", "sql", "storage", "buffer", "ssdext", "wal", "device", "internal"}

func layerOf(name string) int {
	folder, _, _ := strings.Cut(name, "/")
	return slices.Index(layers, folder)
}

// imports returns what each file of the layers imports, whatever its build constraints.
func imports(t *testing.T) map[string][]string {
	t.Helper()
	all := map[string][]string{}
	visit := func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			if err != nil {
				return err
			}
			all[name] = append(all[name], imported)
		}
		return nil
	}
	for _, layer := range layers {
		if err := fs.WalkDir(os.DirFS("."), layer, visit); err != nil {
			t.Fatal(err)
		}
	}
	return all
}

func TestCodeLivesInTheLayers(t *testing.T) {
	err := fs.WalkDir(os.DirFS("."), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && (strings.HasPrefix(name, ".") || layerOf(name) >= 0):
			return fs.SkipDir
		case strings.HasSuffix(name, ".go") && (strings.Contains(name, "/") || !strings.HasSuffix(name, "_test.go")):
			t.Errorf("%s is outside %v", name, layers)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestImportsPointDown(t *testing.T) {
	for file, paths := range imports(t) {
		for _, imported := range paths {
			if own, ok := strings.CutPrefix(imported, module); ok && layerOf(own) < layerOf(file) {
				t.Errorf("%s imports %s", file, own)
			}
		}
	}
}

func TestOnePackageKnowsTheParser(t *testing.T) {
	importers := map[string]bool{}
	for file, paths := range imports(t) {
		if slices.ContainsFunc(paths, func(p string) bool { return strings.HasPrefix(p, "github.com/pingcap/") }) {
			importers[path.Dir(file)] = true
		}
	}
	if len(importers) != 1 {
		t.Errorf("the parser is imported by %v", slices.Sorted(maps.Keys(importers)))
	}
}

func TestEngineLinksNoFrontEnd(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", "./engine").Output()
	linked := strings.Fields(string(out))
	if err != nil || !slices.Contains(linked, module+"storage") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for _, unwanted := range []string{
		module + "cmd", module + "bench", module + "engine/server",
		"github.com/spf13/", "github.com/HdrHistogram/", "golang.org/x/term",
		"github.com/prometheus/", "github.com/go-sql-driver/",
	} {
		if i := slices.IndexFunc(linked, func(p string) bool { return strings.HasPrefix(p, unwanted) }); i >= 0 {
			t.Errorf("engine links %s", linked[i])
		}
	}
}
