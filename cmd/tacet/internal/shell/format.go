package shell

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql"
)

// Format is a way to print results. It is a flag.Value.
type Format string

// Table is the format for people.
const Table Format = "table"

// A printer appends the text of one result to a buffer.
type printer interface {
	begin(text []byte) []byte
	row(text []byte, values []sql.Value) []byte
	end(text []byte) []byte
}

var printers = map[Format]func(names []string) printer{
	Table:  newTable,
	"tsv":  func(names []string) printer { return delimited{names, '\t', "NULL", tsvEscaper.Replace} },
	"csv":  func(names []string) printer { return delimited{names, ',', "", quoteCSV} },
	"json": newJSON,
}

func (f Format) String() string { return string(f) }

// Set chooses a format by name.
func (f *Format) Set(name string) error {
	if printers[Format(name)] == nil {
		return fmt.Errorf("%q is not available; choose from table, tsv, csv, json", name)
	}
	*f = Format(name)
	return nil
}

func isNumber(v sql.Value) bool {
	return slices.Contains([]sql.Kind{sql.KindInt, sql.KindUint, sql.KindFloat, sql.KindDecimal}, v.Kind())
}

// readable returns the text of v, with a binary string in hexadecimal.
func readable(v sql.Value) string {
	if v.Kind() == sql.KindBytes {
		return fmt.Sprintf("0x%X", v.String())
	}
	return v.String()
}

// delimited prints a line of names, and then one for each row.
type delimited struct {
	names     []string
	separator byte
	null      string
	escape    func(string) string
}

var tsvEscaper = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`, "\x00", `\0`)

// quoteCSV follows RFC 4180. It also quotes what a reader might take for NULL,
// and outer spaces, which readers trim from a bare field.
func quoteCSV(field string) string {
	if field != "" && field != "NULL" && field == strings.TrimSpace(field) && !strings.ContainsAny(field, ",\"\r\n") {
		return field
	}
	return `"` + strings.ReplaceAll(field, `"`, `""`) + `"`
}

func (d delimited) begin(text []byte) []byte {
	header := make([]sql.Value, len(d.names))
	for i, name := range d.names {
		header[i] = sql.Text(name)
	}
	return d.row(text, header)
}

func (d delimited) row(text []byte, values []sql.Value) []byte {
	for i, v := range values {
		if i > 0 {
			text = append(text, d.separator)
		}
		if v.Kind() == sql.KindNull {
			text = append(text, d.null...)
		} else {
			text = append(text, d.escape(v.String())...)
		}
	}
	return append(text, '\n')
}

func (delimited) end(text []byte) []byte { return text }

// jsonArray prints an array with an object for each row.
type jsonArray struct {
	keys    []string
	started bool
}

func newJSON(names []string) printer {
	var keys []string
	for _, name := range names {
		// Readers keep only one of two equal keys, so a repeated name gets a number.
		key := name
		for n := 2; slices.Contains(keys, key) || key != name && slices.Contains(names, key); n++ {
			key = fmt.Sprintf("%s_%d", name, n)
		}
		keys = append(keys, key)
	}
	return &jsonArray{keys: keys}
}

func appendJSONString(text []byte, s string) []byte {
	buffer := bytes.NewBuffer(text)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s) // a string into memory cannot fail
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
}

func (*jsonArray) begin(text []byte) []byte { return append(text, '[') }

func (j *jsonArray) row(text []byte, values []sql.Value) []byte {
	if j.started {
		text = append(text, ",\n "...)
	}
	j.started = true
	text = append(text, '{')
	for i, v := range values {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(appendJSONString(text, j.keys[i]), ':')
		switch {
		case v.Kind() == sql.KindNull:
			text = append(text, "null"...)
		case v.Kind() == sql.KindInt: // JSON has no year 0000
			text = strconv.AppendInt(text, v.Int(), 10)
		case isNumber(v):
			text = append(text, v.String()...)
		default:
			text = appendJSONString(text, readable(v))
		}
	}
	return append(text, '}')
}

func (*jsonArray) end(text []byte) []byte { return append(text, "]\n"...) }
