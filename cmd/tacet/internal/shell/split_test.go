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
		all = append(all, s.feed(line)...)
	}
	last, err := s.finish()
	return append(all, last...), err
}

func TestSplit(t *testing.T) {
	for script, want := range map[string][]statement{
		"a; b;;\n\n c\nd":                 {{"a", 1}, {"b", 1}, {"c\nd", 3}},
		"a ';' \";\" `;`; b":              {{"a ';' \";\" `;`", 1}, {"b", 1}},
		`a 'it''s;' '\';' '\\'; b`:        {{`a 'it''s;' '\';' '\\'`, 1}, {"b", 1}},
		"a `\\`; b":                       {{"a `\\`", 1}, {"b", 1}},
		"a 'x;\n-- y;\n'; b":              {{"a 'x;\n-- y;\n'", 1}, {"b", 3}},
		"-- it's;\n# so;\n/* ';\n*/ a;\n": {{"a", 4}},
		"a -- x;\nb /* ; */ c; -- end":    {{"a -- x;\nb /* ; */ c", 1}},
		"a 1--1; b;\n--":                  {{"a 1--1", 1}, {"b", 1}},
		"/*/ ; */ a":                      {{"a", 1}},
		"/*!40101 a */;":                  {{"/*!40101 a */", 1}},
		"\uFEFFa;\r\nb;\r\n":              {{"a", 1}, {"b", 2}},
		" \n;\n":                          nil,
	} {
		if got, err := splitAll(script); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q\n got %#v, %v\nwant %#v", script, got, err, want)
		}
	}
}

func TestSplitReportsWhatIsLeftOpen(t *testing.T) {
	for script, want := range map[string]string{
		"a;\nb 'c;\nd;":  "line 2: the input ends before the closing '",
		"a;\n\n/* b;\n;": "line 3: the input ends before the closing */",
	} {
		if _, err := splitAll(script); err == nil || err.Error() != want {
			t.Errorf("%q: got %v, want %s", script, err, want)
		}
	}
}
