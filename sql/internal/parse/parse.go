package parse

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/pingcap/tidb/pkg/parser"
	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

var parsers = sync.Pool{New: func() any { return parser.New() }}

// Parse parses one statement and counts its ? markers.
func Parse(text string) (stmt syntax.Statement, params int, err error) {
	screened, err := screen(text)
	if err != nil {
		return nil, 0, err
	}
	defaults, alias := screened.disguiseDefaults(), screened.cutRowAlias()
	// The parser's next use overwrites its nodes, so it is held until they are converted.
	p := parsers.Get().(*parser.Parser)
	defer func() {
		if r := recover(); r != nil {
			stmt, err = nil, sqlerr.Syntax.New("The statement cannot be parsed: %v", r)
		} else if len(text) < 1<<16 { // an idle parser keeps its last tree alive
			parsers.Put(p)
		}
	}()
	c := converter{screened: screened, defaults: defaults, alias: alias}
	nodes, warnings, err := c.parseSQL(p)
	switch {
	case err != nil:
		if stmt := unparsedCommand(screened.text); stmt != nil {
			return stmt, 0, nil
		}
		return nil, 0, syntaxError(text, screened.text, err)
	case len(warnings) > 0: // which is how it reports the clauses it drops
		return nil, 0, droppedClause(warnings[0])
	case len(nodes) > 1:
		return nil, 0, sqlerr.Syntax.New("You have an error in your SQL syntax: expected one statement, found %d", len(nodes))
	case len(nodes) == 0 && screened.hasComment:
		return &syntax.Comment{}, 0, nil
	case len(nodes) == 0:
		return nil, 0, sqlerr.EmptyQuery.New("Query was empty")
	}
	stmt = c.statement(nodes[0])
	return stmt, len(screened.markers), c.err
}

// nearPattern matches the parser's errors, which quote the rest of the text, or give its length if it is long.
var nearPattern = regexp.MustCompile(`(?s)^line \d+ column \d+ near "(.*)"[^"]*?(?:\(total length (\d+)\))?$`)

// syntaxError places an error of the parser, which was given parsed for text.
func syntaxError(text, parsed string, err error) error {
	if _, what, ok := strings.Cut(err.Error(), "]Unknown c"); ok && err.Error()[0] == '[' { // a character set or a collation
		return sqlerr.Unsupported("the c%.80s", strings.Replace(what, ":", "", 1))
	}
	if _, name, ok := strings.Cut(err.Error(), "]Unsupported character introducer:"); ok && err.Error()[0] == '[' {
		return sqlerr.Unsupported("the character set%.80s", name)
	}
	if strings.HasSuffix(err.Error(), "]Incorrect arguments to ESCAPE") {
		return errEscape
	}
	match := nearPattern.FindStringSubmatch(err.Error())
	if match == nil {
		return sqlerr.Syntax.New("You have an error in your SQL syntax: %.200s", strings.TrimSpace(err.Error()))
	}
	rest, err := strconv.Atoi(match[2])
	if err != nil {
		rest = len(match[1])
	}
	at := min(max(len(parsed)-rest, 0), len(text))
	for at < len(text) && isSpace(text[at]) {
		at++
	}
	if feature := unparsedFeature(parsed, at); feature != "" {
		return sqlerr.Unsupported("%s", feature)
	}
	return sqlerr.SyntaxAt(at+1, fmt.Sprintf("You have an error in your SQL syntax near '%.80s' at line %d", text[at:], 1+strings.Count(text[:at], "\n")))
}

// droppedPattern matches a warning of the parser, after the text that it quotes.
var droppedPattern = regexp.MustCompile(`"(?:The )?([^"]+?) is parsed but[^"]*$`)

func droppedClause(warning error) error {
	if match := droppedPattern.FindStringSubmatch(warning.Error()); match != nil {
		return sqlerr.Unsupported("the %s", match[1])
	}
	return sqlerr.Unsupported("a part of this statement: %.200s", warning)
}

// converter copies the parser's tree. It keeps the first error and carries on,
// so a result means nothing unless err is nil.
type converter struct {
	screened
	defaults    []int // from disguiseDefaults
	alias       syntax.RowAlias
	headings    headings
	uncommented string // what plain returns, once asked
	depth       int
	err         error
}

func (c *converter) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *converter) refuse(format string, args ...any) { c.fail(sqlerr.Unsupported(format, args...)) }

// descend bounds the depth of the syntax tree, and so all later recursion.
// If it returns true, the caller must ascend.
func (c *converter) descend() bool {
	if c.depth == maxDepth {
		c.fail(errTooDeep)
		return false
	}
	c.depth++
	return true
}

func (c *converter) ascend() { c.depth-- }

// limitList bounds the lists whose items are later compared in pairs.
func (c *converter) limitList(length int, what string) {
	if length > maxList {
		c.fail(sqlerr.TooManyColumns.New("Too many %s; a clause can have %d", what, maxList))
	}
}

// only refuses the struct that node points to if any field but the named ones is set.
func (c *converter) only(node any, understood ...string) {
	v := reflect.ValueOf(node).Elem()
	for i := range v.NumField() {
		value := v.Field(i)
		if !value.CanInterface() || value.IsZero() || value.Kind() == reflect.Slice && value.Len() == 0 {
			continue
		}
		if name := v.Type().Field(i).Name; !slices.Contains(understood, name) {
			c.refuse("%s", featureName(name))
		}
	}
}

func (c *converter) refuseNode(node ast.Node) {
	c.refuse("%s", featureName(reflect.TypeOf(node).Elem().Name()))
}

// featureNames has the SQL for those of the parser's types and fields whose own names do not tell.
var featureNames = map[string]string{
	"AsOf":                  "AS OF",
	"CompletionType":        "AND CHAIN and RELEASE",
	"Condition":             "partial indexes",
	"Expr":                  "keys on expressions",
	"Priority":              "LOW_PRIORITY, HIGH_PRIORITY and DELAYED",
	"ProcedureInfo":         "stored procedures",
	"GetFormatSelectorExpr": "GET_FORMAT",
	"Schema":                "stored functions",
	"SelectIntoOpt":         "SELECT ... INTO",
	"Tables":                "a list of tables in this place",
	"TemporaryKeyword":      "temporary tables",
}

// featureName spells AlterTableStmt as ALTER TABLE.
func featureName(identifier string) string {
	if name, ok := featureNames[identifier]; ok {
		return name
	}
	var name strings.Builder
	previous := 'A'
	for _, r := range strings.TrimSuffix(strings.TrimSuffix(identifier, "Stmt"), "Expr") {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			name.WriteByte(' ')
		}
		name.WriteRune(unicode.ToUpper(r))
		previous = r
	}
	return name.String()
}

func (c *converter) statement(node ast.StmtNode) syntax.Statement {
	switch n := node.(type) {
	case *ast.SelectStmt, *ast.SetOprStmt:
		return c.anyQuery(n)
	case *ast.InsertStmt, *ast.UpdateStmt, *ast.DeleteStmt, *ast.LoadDataStmt:
		return c.write(n)
	case *ast.ExplainStmt:
		if describe, ok := n.Stmt.(*ast.ShowStmt); ok {
			return c.show(describe)
		}
		return c.explain(n)
	case *ast.LockTablesStmt, *ast.UnlockTablesStmt:
		return c.command(n)
	case ast.DDLNode:
		return c.definition(n)
	}
	return c.command(node)
}
