package parse

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Wherever tokenSize or readString sees a quoted text end, the parser must too.
func TestQuotesEndWhereTheParserSays(t *testing.T) {
	pieces := []string{"'", `"`, "`", `\`, "a", "n", "0", "%", "é", "\xc3", ";", "#", "-- ", "/*", "*/", "?", "\n"}
	random, closed := rand.New(rand.NewPCG(1, 2)), 0
	for range 5000 {
		text := pieces[random.IntN(2)]
		for range random.IntN(12) {
			text += pieces[random.IntN(len(pieces))]
		}
		want, size := readString(text)
		if size == 0 {
			if _, _, err := Parse("SELECT " + text); err == nil {
				t.Errorf("%q: the parser finds an end", text)
			}
			continue
		}
		if closed++; tokenSize(text) != size {
			t.Errorf("%q: the token has %d bytes, and the string %d", text, tokenSize(text), size)
		}
		first, rest := Split("SELECT " + text[:size] + ";x")
		stmt, _, err := Parse(first)
		if err != nil || rest != "x" {
			t.Fatalf("%q: split into %q and %q: %v", text, first, rest, err)
		}
		if got := stmt.(*syntax.Select).Items[0].Expr.(*syntax.Literal).Value.String(); got != want {
			t.Errorf("%q: the parser reads %q, and a shape %q", text, got, want)
		}
	}
	if closed < 1000 {
		t.Errorf("only %d strings were closed", closed)
	}
}

func TestSplitAndParseAgreeOnComments(t *testing.T) {
	for _, comment := range []string{"--\x01 ';\n", "--\x7f ';\n", "--\xa0';\n", "# ';\n", "/*/ '; */", "/*!99999 '; /* x */ ; */", `/*!999999\- '; */`, "/*T! '; */"} {
		first, rest := Split("SELECT 1 " + comment + ";x")
		if _, _, err := Parse(first); err != nil || rest != "x" {
			t.Errorf("%q: split into %q and %q: %v", comment, first, rest, err)
		}
	}
}

func TestJoinsAreBoundedBeforeParsing(t *testing.T) {
	if _, _, err := Parse("SELECT 1 FROM t" + strings.Repeat(" JOIN t", 90_000)); !sqlerr.TooManyTables.Covers(err) {
		t.Error(err)
	}
}
