package importer

import (
	"fmt"
	"strings"
	"testing"
)

func BenchmarkImport(b *testing.B) {
	var text strings.Builder
	text.WriteString("id,name,day,amount,note\n")
	for i := range 50_000 {
		fmt.Fprintf(&text, "%d,Zoë %d,%02d/%02d/2024,%d.%02d,\"a, note %[1]d\"\n", i, i%977, i%28+1, i%12+1, i%1000, i%100)
	}
	f := open(b)
	b.SetBytes(int64(text.Len()))
	for b.Loop() {
		if err := f.load("", text.String(), Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
