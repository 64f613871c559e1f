package shell

import (
	"slices"
	"strings"
	"testing"
)

func splitAll(script string) ([]statement, error) {
	var s splitter
	var all []statement
	for line := range strings.Lines(script) {
		done, err := s.feed(line)
		if all = append(all, done...); err != nil {
			return all, err
		}
	}
	last, err := s.finish()
	return append(all, last...), err
}

func TestSplit(t *testing.T) {
	for script, want := range map[string][]statement{
		"a; b;;\n\n c\nd":                 {{"a", 1, false}, {"b", 1, false}, {"c\nd", 3, false}},
		"a ';' \";\" `;`; b":              {{"a ';' \";\" `;`", 1, false}, {"b", 1, false}},
		`a 'it''s;' '\';' '\\'; b`:        {{`a 'it''s;' '\';' '\\'`, 1, false}, {"b", 1, false}},
		"a `\\`; b":                       {{"a `\\`", 1, false}, {"b", 1, false}},
		"a 'x;\n-- y;\n'; b":              {{"a 'x;\n-- y;\n'", 1, false}, {"b", 3, false}},
		"-- it's;\n# so;\n/* ';\n*/ a;\n": {{"a", 4, false}},
		"a -- x;\nb /* ; */ c; -- end":    {{"a -- x;\nb /* ; */ c", 1, false}},
		"a 1--1; b;\n--":                  {{"a 1--1", 1, false}, {"b", 1, false}},
		"/*/ ; */ a":                      {{"a", 1, false}},
		"/*!40101 a */;":                  {{"/*!40101 a */", 1, false}},
		`a\G b '\G'\g c\c d`:              {{"a", 1, true}, {`b '\G'`, 1, false}, {"d", 1, false}},
		" \n;\n":                          nil,
	} {
		if got, err := splitAll(script); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q\n got %#v, %v\nwant %#v", script, got, err, want)
		}
	}
}

func TestOneLineKeepsTheMeaning(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT a, -- first\n   b # second\nFROM t;\n": "SELECT a, b FROM t;",
		"SELECT 'x\n  -- y';\n":                        `SELECT 'x\n  -- y';`,
		"SELECT /* a\nb */ 1--1;\n":                    "SELECT /* a b */ 1--1;",
		"-- nothing\n":                                 "",
	} {
		if got := oneLine(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
