package parse

import (
	"hash/crc32"
	"strings"
	"testing"
)

// A word that is added here could be a bare name in a view that some database holds.
func TestStoredKeywordsNeverChange(t *testing.T) {
	if sum := crc32.ChecksumIEEE([]byte(strings.Join(strings.Fields(storedKeywords), " "))); sum != 0x3c263005 {
		t.Errorf("the list now has the checksum %#x", sum)
	}
}

func TestStoredTextSurvivesANewKeyword(t *testing.T) {
	const view = "SELECT rank, 'rank', `rank`, t.Rank + ranks FROM t ORDER BY RANK"
	if _, err := Query(view); err == nil {
		t.Fatal("RANK is not reserved")
	}
	defer func(words []string) { newKeywords = words }(newKeywords)
	newKeywords = []string{"RANK"} // as if only a later parser had reserved it
	if got, want := quoteNames(view, newKeywords), "SELECT `rank`, 'rank', `rank`, t.`Rank` + ranks FROM t ORDER BY `RANK`"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if _, err := Query(view); err != nil {
		t.Error(err)
	}
	if _, err := Expr("rank > 0"); err != nil {
		t.Error(err)
	}
}
