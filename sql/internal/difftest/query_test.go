package difftest

import (
	"fmt"
	"slices"
	"strings"
)

// scope is the columns that an expression may use.
type scope []column

func qualify(alias string, columns []column) (s scope) {
	for _, c := range columns {
		s = append(s, column{alias + "." + c.name, c.class})
	}
	return s
}

func (g *generator) column(c class, in scope) string {
	matching := slices.DeleteFunc(slices.Clone(in), func(col column) bool { return col.class != c })
	if len(matching) == 0 {
		return g.literal(c)
	}
	return oneOf(g, matching...).name
}

// forms lists the expressions of each class. In them, @i, @n, @f, @s and @d stand for an
// expression of each class, @= for one of the same, @b for a condition and @k for a small count.
var forms = map[class][]string{
	integer: {
		"(@i + @i)", "(@i - @i)", "(@i * @i)", "(- @i)", "ABS(@i)", "(@i % 3)", "(@i DIV 2)", "SIGN(@n)", "CHAR_LENGTH(@s)", "LENGTH(@s)",
		"LOCATE(@s, @s)", "MONTH(@d)", "DAYOFWEEK(@d)", "DATEDIFF(@d, @d)", "CAST(@n AS SIGNED)", "(@b)", "STRCMP(@s, @s)",
	},
	decimal: {"(@n + @n)", "(@n - @i)", "(@n * @i)", "(@n * 0.5)", "ABS(@n)", "ROUND(@n, 1)", "CAST(@i AS DECIMAL(12,1))"},
	double:  {"(@f + @f)", "(@f * @i)", "(@f - @n)", "(@f / 4)", "FLOOR(@f)"},
	text: {
		"CONCAT(@s, @s)", "UPPER(@s)", "LOWER(@s)", "LEFT(@s, @k)", "SUBSTRING(@s, @i)", "REVERSE(@s)", "REPLACE(@s, 'a', 'xy')",
		"CONCAT_WS('-', @s, @s)", "LPAD(@s, @k, 'x')", "TRIM(LEADING 'a' FROM @s)",
	},
	date: {"(@d + INTERVAL @k DAY)", "(@d - INTERVAL @k MONTH)", "LAST_DAY(@d)"},
}

var commonForms = []string{
	"COALESCE(@=, @=)", "NULLIF(@=, @=)", "CASE WHEN @b THEN @= ELSE @= END", "CASE @i WHEN @i THEN @= END", "IF(@b, @=, @=)", "LEAST(@=, @=)",
}

func (g *generator) expand(form string, c class, in scope, depth int) string {
	parts := strings.Split(form, "@")
	for i, part := range parts[1:] {
		var filler string
		switch part[0] {
		case 'b':
			filler = g.condition(in, depth)
		case 'k':
			filler = fmt.Sprint(g.IntN(4))
		case '=':
			filler = g.expr(c, in, depth)
		default:
			filler = g.expr(class(strings.IndexByte("infsd", part[0])), in, depth)
		}
		parts[i+1] = filler + part[1:]
	}
	return strings.Join(parts, "")
}

func (g *generator) expr(c class, in scope, depth int) string {
	switch n := g.IntN(100); {
	case n < 10:
		return g.literal(c)
	case n < 55 || depth <= 0:
		return g.column(c, in)
	case n < 62:
		from, inner := g.from(0, 1)
		return fmt.Sprintf("(SELECT %s FROM %s WHERE %s)", g.aggregate(c, inner), from, g.correlation(in, inner, depth-1))
	case n < 75:
		return g.expand(oneOf(g, commonForms...), c, in, depth-1)
	}
	return g.expand(oneOf(g, forms[c]...), c, in, depth-1)
}

func (g *generator) class() class {
	return oneOf(g, integer, integer, integer, decimal, text, class(g.IntN(int(classes))))
}

func (g *generator) comparison() string { return oneOf(g, "=", "=", "<>", "<", "<=", ">", ">=") }

func (g *generator) condition(in scope, depth int) string {
	c := g.class()
	left := g.expr(c, in, depth-1)
	switch n := g.IntN(100); {
	case n < 22 && depth > 0:
		return g.expand(oneOf(g, "(@b AND @b)", "(@b OR @b)", "(@b OR @b)", "(NOT (@b))"), c, in, depth-1)
	case n < 42 && depth > 0:
		return g.subquery(c, left, in, depth-1)
	case n < 50:
		return "(" + left + oneOf(g, " IS NULL)", " IS NOT NULL)")
	case n < 56:
		return fmt.Sprintf("(%s %s (%s))", left, oneOf(g, "IN", "NOT IN"), g.repeat(1, 4, ", ", func() string { return g.value(c) }))
	case n < 61:
		return fmt.Sprintf("(%s %s %s AND %s)", left, oneOf(g, "BETWEEN", "NOT BETWEEN"), g.literal(c), g.expr(c, in, 0))
	case n < 66:
		return fmt.Sprintf("(%s LIKE %s)", g.column(oneOf(g, text, caseless), in), oneOf(g, "'a%'", "'%b'", "'_'", `'a\_'`, "'A%'", "'e%'"))
	case n < 71:
		c = oneOf(g, caseless, enum)
		return fmt.Sprintf("(%s %s %s)", g.column(c, in), g.comparison(), g.literal(c))
	case n < 76 && c <= double:
		c = class(g.IntN(int(double) + 1))
	}
	return fmt.Sprintf("(%s %s %s)", left, oneOf(g, g.comparison(), g.comparison(), g.comparison(), "<=>"), g.expr(c, in, depth-1))
}

// correlation is a condition that usually ties inner to outer.
func (g *generator) correlation(outer, inner scope, depth int) string {
	c := g.class()
	tie := fmt.Sprintf("%s %s %s", g.column(c, inner), oneOf(g, "=", "=", "=", g.comparison()), g.column(c, outer))
	return oneOf(g, tie, tie, tie+" AND "+g.condition(inner, depth), g.condition(slices.Concat(outer, inner), depth), g.condition(inner, depth))
}

func (g *generator) subquery(c class, left string, in scope, depth int) string {
	from, inner := g.from(depth, 2)
	rest := " FROM " + from + " WHERE " + g.correlation(in, inner, depth) + "))"
	switch g.IntN(6) {
	case 0, 1:
		return "(" + oneOf(g, "", "NOT ") + "EXISTS (SELECT 1" + rest
	case 2:
		return fmt.Sprintf("(%s %s %s (SELECT %s", left, g.comparison(), oneOf(g, "ANY", "ALL"), g.column(c, inner)) + rest
	case 3:
		return fmt.Sprintf("((%s, %s) %s (SELECT %s, %s",
			g.column(c, in), g.column(integer, in), oneOf(g, "IN", "NOT IN"), g.column(c, inner), g.column(integer, inner)) + rest
	}
	return fmt.Sprintf("(%s %s (SELECT %s", left, oneOf(g, "IN", "NOT IN"), g.expr(c, inner, 0)) + rest
}

func (g *generator) source(depth int) (string, scope) {
	alias := g.name("a")
	if depth <= 0 || g.chance(75) {
		t := oneOf(g, g.tables...)
		return t.name + " " + alias, qualify(alias, t.columns)
	}
	columns := outputs(integer, g.class(), g.class())
	return "(" + g.query(columns, depth-1) + ") " + alias, qualify(alias, columns)
}

func (g *generator) from(depth, most int) (string, scope) {
	from, in := g.source(depth)
	for range g.IntN(most) {
		right, added := g.source(depth)
		from += fmt.Sprintf(" %s %s ON %s", oneOf(g, "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN"), right, g.correlation(in, added, min(depth, 1)))
		in = slices.Concat(in, added)
	}
	return from, in
}

func (g *generator) aggregate(c class, in scope) string {
	switch arg := g.column(c, in); {
	case c == integer && g.chance(60):
		return oneOf(g, "COUNT(*)", "COUNT("+oneOf(g, "", "DISTINCT ")+oneOf(g, in...).name+")")
	case (c == decimal || c == double) && g.chance(60):
		return "SUM(" + arg + ")"
	default:
		return oneOf(g, "MIN(", "MAX(") + arg + ")"
	}
}

// window has a result that does not depend on the order of peers.
func (g *generator) window(c class, in scope) string {
	over := " OVER (" + oneOf(g, "", "PARTITION BY "+oneOf(g, in[:3]...).name) + " ORDER BY " + in[0].name + oneOf(g, "", " DESC")
	if c == integer && g.chance(50) {
		return "CAST(" + oneOf(g, "RANK()", "DENSE_RANK()") + over + ") AS SIGNED)" // unsigned in MySQL only
	}
	frame := oneOf(g, "", " RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING", " RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING")
	return strings.Replace(g.aggregate(c, in), "DISTINCT ", "", 1) + over + frame + ")"
}

func outputs(classes ...class) (columns []column) {
	for i, c := range classes {
		columns = append(columns, column{fmt.Sprint("o", i), c})
	}
	return columns
}

func (g *generator) block(columns []column, depth int) string {
	from, in := g.from(depth, 3)
	rest := " FROM " + from + oneOf(g, "", " WHERE "+g.condition(in, depth+1), " WHERE "+g.condition(in, depth+1))
	item := func(c class) string { return g.expr(c, in, depth) }
	switch n := g.IntN(100); {
	case n < 35:
		keys := scope{oneOf(g, in...), oneOf(g, in...)}[:g.IntN(3)]
		keys = slices.DeleteFunc(keys, func(c column) bool { return c.class > classes })
		for i, key := range keys {
			rest += []string{" GROUP BY ", ", "}[i] + key.name
		}
		if g.chance(30) {
			c := g.class()
			rest += fmt.Sprintf(" HAVING %s %s %s", g.aggregate(c, in), g.comparison(), g.literal(c))
		}
		item = func(c class) string {
			if at := slices.IndexFunc(keys, func(key column) bool { return key.class == c }); at >= 0 && g.chance(60) {
				return keys[at].name
			}
			return g.aggregate(c, in)
		}
	case n < 45:
		item = func(c class) string { return oneOf(g, g.column(c, in), g.window(c, in)) }
	}
	var items []string
	for _, c := range columns {
		items = append(items, item(c.class)+" AS "+c.name)
	}
	return "SELECT " + oneOf(g, "", "", "", "DISTINCT ") + strings.Join(items, ", ") + rest
}

// query has the given columns. If it has a limit, it orders by all of them.
func (g *generator) query(columns []column, depth int) string {
	query := g.block(columns, depth)
	if g.chance(15) {
		query += oneOf(g, " UNION ", " UNION ALL ", " INTERSECT ", " EXCEPT ", " EXCEPT ALL ", " INTERSECT ALL ") + g.block(columns, depth)
	}
	if g.chance(25) {
		for i, at := range g.Perm(len(columns)) {
			query += []string{" ORDER BY ", ", "}[min(i, 1)] + columns[at].name + oneOf(g, "", " DESC")
		}
		offset := g.IntN(2)
		if strings.HasPrefix(query, "SELECT DISTINCT") {
			offset = 0 // MariaDB ignores it if the columns are constant
		}
		query += fmt.Sprintf(" LIMIT %d OFFSET %d", 1+g.IntN(8), offset)
	}
	return query
}

// statement returns a whole query, perhaps over a common table expression.
func (g *generator) statement() string {
	with := ""
	if g.chance(15) {
		cte := table{g.name("w"), outputs(integer, g.class(), g.class())}
		with = "WITH " + cte.name + " AS (" + g.query(cte.columns, 0) + ") "
		defer func(tables []table) { g.tables = tables }(g.tables)
		g.tables = append(slices.Clone(g.tables), cte, cte)
	}
	return with + g.query(outputs(g.class(), g.class(), g.class())[:1+g.IntN(3)], g.IntN(3))
}
