package sql_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/tacetdb/tacet/sql"
)

// TestScripts runs the files in testdata; -rewrite records their results. The commands are:
//
//	exec [as=NAME]               statements that must succeed
//	run [as=NAME] [args=(...)]   statements, with their rows, counts or errors
//	describe                     the columns of a query
//	interleave                   steps of several transactions, at both levels: see interleave
//	numbers count=N              creates numbers(n), from 0 to N-1
//	reopen                       closes the database and opens it again
//
// A statement ends with a semicolon at the end of a line. NAME picks a session.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		f, sessions := newFixture(t, 0), map[string]*client{}
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			var name string
			if d.MaybeScanArgs(t, "as", &name); sessions[name] == nil {
				sessions[name] = f.connect(t)
			}
			c := sessions[name]
			var out strings.Builder
			switch d.Cmd {
			case "numbers":
				var count int64
				d.ScanArgs(t, "count", &count)
				c.fillNumbers(count)
			case "interleave":
				return interleave(t, d.Input)
			case "reopen":
				f.close(t)
				f.open(t)
				clear(sessions)
			case "exec", "run", "describe":
				for text := range strings.SplitSeq(d.Input, ";\n") {
					report(&out, d, c, text)
				}
			default:
				d.Fatalf(t, "unknown command %s", d.Cmd)
			}
			return out.String()
		})
	})
}

func report(out *strings.Builder, d *datadriven.TestData, c *client, text string) {
	var args []sql.Value
	if arg, ok := d.Arg("args"); ok {
		for _, word := range arg.Vals {
			args = append(args, parseArg(word))
		}
	}
	result, rows, err := c.run(c.t.Context(), text, args...)
	switch {
	case err != nil && d.Cmd == "exec":
		d.Fatalf(c.t, "%s: %v", text, err)
	case err != nil:
		fmt.Fprintln(out, err)
	case d.Cmd == "exec":
	case d.Cmd == "describe":
		for _, column := range result.Columns() {
			fmt.Fprintf(out, "%s: %s length=%d scale=%d nullable=%t\n", column.Name, column.TypeName, column.Length, column.Scale, column.Nullable)
		}
	case result.LastInsertID() != 0:
		fmt.Fprintf(out, "ok, %d affected, id %d\n", result.RowsAffected(), result.LastInsertID())
	case len(result.Columns()) == 0:
		fmt.Fprintf(out, "ok, %d affected\n", result.RowsAffected())
	case len(rows) == 0:
		fmt.Fprintln(out, "no rows")
	default:
		fmt.Fprintln(out, strings.Join(rows, "\n"))
	}
}

// parseArg reads NULL, an integer, a float, or else text, which may be quoted.
func parseArg(word string) sql.Value {
	if word == "NULL" {
		return sql.Value{}
	}
	if n, err := strconv.ParseInt(word, 10, 64); err == nil {
		return sql.Int(n)
	}
	if f, err := strconv.ParseFloat(word, 64); err == nil {
		return sql.Float(f)
	}
	return sql.Text(strings.Trim(word, "'"))
}
