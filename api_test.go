package tacet_test

import (
	"errors"
	"go/ast"
	gobuild "go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/internal/promise"
)

// TestPromisedAPI compares the public packages with their record. They must export the same on every system.
func TestPromisedAPI(t *testing.T) {
	public := slices.DeleteFunc(goList(t, "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./..."), isInternal)
	compiled := map[string]string{}
	for _, line := range goList(t, append([]string{"-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...) {
		path, file, _ := strings.Cut(line, " ")
		compiled[path] = file
	}
	files := token.NewFileSet()
	imports := importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })

	var lines []string
	for _, path := range public {
		own := describe(loadFor(t, runtime.GOOS, path, files, imports))
		for _, leak := range own.leaks {
			t.Error(leak)
		}
		for _, system := range []string{"linux", "darwin", "windows"} {
			if other := describe(loadFor(t, system, path, files, imports)); !slices.Equal(other.lines, own.lines) {
				t.Errorf("%s exports something else on %s", path, system)
			}
		}
		lines = append(lines, own.lines...)
	}
	if !t.Failed() {
		promise.Check(t, "api/packages.txt", lines)
	}
}

func goList(t *testing.T, args ...string) []string {
	out, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("go list: %s", exit.Stderr)
	}
	must(t, err)
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

// loadFor checks the declarations that a package has on a system. Its imports are those of this
// system, so errors are to be expected for another; one that matters shows as an invalid type.
func loadFor(t *testing.T, system, path string, files *token.FileSet, imports types.Importer) *types.Package {
	target := gobuild.Default
	target.GOOS = system
	found, err := target.ImportDir(strings.TrimPrefix(path, module), 0)
	must(t, err)
	var sources []*ast.File
	for _, name := range found.GoFiles {
		source, err := parser.ParseFile(files, filepath.Join(found.Dir, name), nil, parser.SkipObjectResolution)
		must(t, err)
		sources = append(sources, source)
	}
	config := types.Config{Importer: imports, IgnoreFuncBodies: true, Error: func(error) {}}
	pkg, err := config.Check(path, files, sources, nil)
	if system == runtime.GOOS {
		must(t, err)
	}
	return pkg
}

// sample imports a type from an internal package.
type sample struct{ t *testing.T }

func (s sample) Import(path string) (*types.Package, error) {
	return s.load(path, "type T struct{ N int }; func (T) M() {}"), nil
}

func (s sample) load(path, declarations string) *types.Package {
	files := token.NewFileSet()
	source, err := parser.ParseFile(files, "", "package "+filepath.Base(path)+"; "+declarations, 0)
	must(s.t, err)
	pkg, err := (&types.Config{Importer: s}).Check(path, files, []*ast.File{source}, nil)
	must(s.t, err)
	return pkg
}

func (s sample) describe(declarations string) *surface {
	return describe(s.load(module+"p", declarations))
}

// A change is incompatible if it takes a line away.
func TestIncompatibleChangesLoseALine(t *testing.T) {
	for _, c := range []struct{ before, after, lost string }{
		{"func F(); func G()", "func G()", "p.F func()"},
		{"func F(int)", "func F(int64)", "p.F func(int)"},
		{"func F([]int)", "func F(...int)", "p.F func([]int)"},
		{"func F() int", "func F() (int, error)", "p.F func() int"},
		{"func F(<-chan [2]bool)", "func F(chan [2]bool)", "p.F func(<-chan [2]bool)"},
		{"func F[T any](T) {}", "func F[T ~int](T) {}", "p.F func[T0 any](T0)"},
		{"var V func()", "func V()", "p.V var func()"},
		{"const C = 1", "const C = 2", "p.C const untyped int = 1"},
		{"const C = 1", "const C int = 1", "p.C const untyped int = 1"},
		{"type T int", "type T = int", "p.T type int"},
		{"type T struct{ N int }", "type T struct{ N uint }", "p.T.N field int"},
		{"type T struct{ N int }", "type T struct{ n int }", "p.T.N field int"},
		{"type T struct{ N int `json:\"n\"` }", "type T struct{ N int }", "p.T.N field int `json:\"n\"`"},
		{"type T struct{ e }; type e struct{ N int }", "type T struct{ e }; type e struct{}", "p.T.N field int"},
		{"type T struct{ e }; type e int; func (e) M()", "type T struct{}", "p.T.M method (T) func()"},
		{"type T int; func (T) M()", "type T int; func (*T) M()", "p.T.M method (T) func()"},
		{"type I interface{ A() }", "type I interface{ A(); B() }", "p.I type interface{A}"},
		{"type I interface{ A() }", "type I interface{ A(); b() }", "p.I type interface{A}"},
		{"type I interface{ A() }", "type I interface{ A(); error }", "p.I type interface{A}"},
		{"type I interface{ A() }", "type I interface{ A(int) }", "p.I.A method (I) func()"},
		{"func F(interface{ A() })", "func F(interface{ A(int) })", "p.F func(interface{A func()})"},

		{"func F(a int, f func(b byte))", "func F(c int, g func(d uint8)); func G()", ""},
		{"type T struct{ N int }", "type T struct{ M, N, o int }; func (T) F()", ""},
		{"type I interface{ A(); b() }", "type I interface{ A(); B(); c() }", ""},
	} {
		after := sample{t}.describe(c.after).lines
		lost := slices.DeleteFunc(sample{t}.describe(c.before).lines, func(line string) bool { return slices.Contains(after, line) })
		if got := strings.Join(lost, "\n"); got != c.lost {
			t.Errorf("from %q to %q loses %q, want %q", c.before, c.after, got, c.lost)
		}
	}
}

func TestHiddenTypesDoNotLeak(t *testing.T) {
	for declarations, leaks := range map[string]bool{
		"type A = x.T":                              true,
		"type a = x.T; func F(a)":                   true,
		"func F() map[int][]*x.T":                   true,
		"var V func(chan x.T)":                      true,
		"type S struct{ x.T }":                      true,
		"type S struct{ F struct{ G x.T } }":        true,
		"type S int; func (*S) M(x.T)":              true,
		"type I interface{ M() x.T }":               true,
		"type G[T any] int; var V G[x.T]":           true,
		"type hidden x.T; func F() hidden":          true,
		"type S struct{ t x.T }; func (S) m(x.T)":   false,
		"type S x.T; func F(S, error); func f(x.T)": false,
	} {
		if got := (sample{t}).describe(`import "` + module + `p/internal/x"; ` + declarations).leaks; (got != nil) != leaks {
			t.Errorf("%s: %q", declarations, got)
		}
	}
}
