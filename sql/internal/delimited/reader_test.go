package delimited

import (
	"errors"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

var (
	tabs = Format{FieldEnd: "\t", LineEnd: "\n", Escape: `\`}
	csv  = Format{FieldEnd: ",", LineEnd: "\r\n", Quote: `"`, Escape: `"`}
)

// numbered is a record and its line.
type numbered struct {
	line   int64
	fields []Field
}

func readBlock(records []numbered, b Block) ([]numbered, error) {
	for {
		fields, err := b.Next()
		if errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return records, err
		}
		records = append(records, numbered{b.Line(), slices.Clone(fields)})
	}
}

func readStream(source io.Reader, f Format) (records []numbered, err error) {
	for r := NewReader(source, f, 10); err == nil; {
		var b Block
		if b, err = r.Next(); errors.Is(err, io.EOF) {
			return records, nil
		} else if err == nil {
			records, err = readBlock(records, b)
		}
	}
	return records, err
}

func readAll(source io.Reader, f Format) (records [][]Field, err error) {
	all, err := readStream(source, f)
	for _, record := range all {
		records = append(records, record.fields)
	}
	return records, err
}

// Neither the short cuts nor the ends of blocks may show.
func FuzzBlocks(f *testing.F) {
	formats := []Format{
		tabs, csv, {FieldEnd: ",", LineEnd: "\n", Quote: `"`, Escape: `\`}, {FieldEnd: "\xac", LineEnd: "\r\n", Escape: `\`},
		{FieldEnd: ",", LineEnd: "\n", LineStart: "aN"}, {FieldEnd: ",", LineEnd: "\n\n"}, {FieldEnd: ",\t", LineEnd: "\n", LineStart: "never"},
	}
	random := rand.New(rand.NewPCG(1, 3))
	for i := range 4 * len(formats) {
		words := []string{"a", "N", "NULL", "a longer word", ",", ",", "\t", "\t", "\xac", "-\x2d", "\n", "\r\n", `\`, `"`}
		var text strings.Builder
		for range 300 {
			text.WriteString(words[random.IntN(len(words)-i%4)])
		}
		f.Add(text.String(), uint8(i/4))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		format := formats[int(choice)%len(formats)]
		text = strings.Repeat(text, 1+BlockSize*9/8/(len(text)+1))
		whole := Block{syntax: newSyntax(format, 10), text: text, nextLine: 1}
		whole.simple = false
		want, wantErr := readBlock(nil, whole)
		got, err := readStream(strings.NewReader(text), format)
		same := func(a, b numbered) bool { return a.line == b.line && slices.Equal(a.fields, b.fields) }
		if !errors.Is(err, wantErr) || !slices.EqualFunc(got, want, same) {
			t.Errorf("%q: got %d records and %v, want %d and %v", format, len(got), err, len(want), wantErr)
		}
	})
}

func TestPunctuation(t *testing.T) {
	for _, c := range []struct {
		format      Format
		input, want string
	}{
		{tabs, "a\tb\n\n\tc", "a|b;;|c"},
		{tabs, `\N` + "\t" + `\\N` + "\t" + `x\N` + "\tNULL", `∅|\N|xN|NULL`},
		{tabs, `\0\b\n\r\t\Z\q` + "\\\t\\\n\\", "\x00\b\n\r\t\x1aq\t\n\\"},
		{csv, `"a,""b""",NULL,"NULL",\N` + "\r\n", `a,"b"|∅|NULL|\N`},
		{csv, "\"a\r\nb\",c\nd,e\"f,\"g\"h\",\"\"", "a\r\nb|c\nd|e\"f|g\"h|"},
		{Format{FieldEnd: "||", LineEnd: "|||", LineStart: ">>"}, "junk|||x>>a|b||c|||>>d|||>", "a|b|c;d"},
	} {
		records, err := readAll(strings.NewReader(c.input), c.format)
		var lines []string
		for _, record := range records {
			var cells []string
			for _, field := range record {
				if field.Null {
					field.Text = "∅"
				}
				cells = append(cells, field.Text)
			}
			lines = append(lines, strings.Join(cells, "|"))
		}
		if got := strings.Join(lines, ";"); got != c.want || err != nil {
			t.Errorf("%q: got %q, %v, want %q", c.input, got, err, c.want)
		}
	}
}

// The records span many blocks, so that every kind of mark is cut by the end of one.
func TestRoundTrip(t *testing.T) {
	escapeTabs := strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", "\\\n")
	for format, spell := range map[Format]func(string) string{
		tabs: escapeTabs.Replace,
		csv:  func(s string) string { return `"` + strings.ReplaceAll(s, `"`, `""`) + `"` },
	} {
		random := rand.New(rand.NewPCG(1, 2))
		var text strings.Builder
		var want [][]Field
		for text.Len() < 30*BlockSize {
			record, cells := make([]Field, 1+random.IntN(3)), []string{}
			for i := range record {
				for range random.IntN(8) {
					record[i].Text += string("aN\\\",\t\r\n"[random.IntN(8)])
				}
				if len(want) == 1000 {
					record[i].Text = strings.Repeat(record[i].Text, BlockSize)
				}
				cells = append(cells, spell(record[i].Text))
			}
			want = append(want, record)
			text.WriteString(strings.Join(cells, format.FieldEnd) + format.LineEnd)
		}
		got, err := readAll(iotest.HalfReader(strings.NewReader(text.String())), format)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: %d records differ from the %d written: %v", format, len(got), len(want), err)
		}
	}
}

func TestFaults(t *testing.T) {
	for want, source := range map[error]io.Reader{
		errOpenQuote:        strings.NewReader(`a,"b`),
		errTooLong:          strings.NewReader(`"` + strings.Repeat("a", maxRecord)),
		io.ErrUnexpectedEOF: io.MultiReader(strings.NewReader("a,b"), iotest.ErrReader(io.ErrUnexpectedEOF)),
	} {
		if records, err := readAll(source, csv); len(records) > 0 || !errors.Is(err, want) {
			t.Errorf("got %d records and %v, want %v", len(records), err, want)
		}
	}
}
