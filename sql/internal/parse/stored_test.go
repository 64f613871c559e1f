package parse

import "testing"

func TestStoredTextSpellsOutWhatClientsAlter(t *testing.T) {
	text, want := " a\r\n= 'b\r\n\\\r\\\\\r\x00' ", "a\r\n"+`= 'b\r`+"\n"+`\r\\\r\0'`
	if got := storedText(text); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
