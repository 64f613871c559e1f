package parse

import "github.com/tacetdb/tacet/sql/internal/sqlerr"

// checkRegrouping refuses the one kind of join that the parser gets wrong. In
//
//	a JOIN (b NATURAL JOIN c) JOIN d
//
// it moves a inside the parentheses, and leaves no trace of that. This changes
// the meaning of NATURAL and USING there, and the order of columns under RIGHT JOIN.
func checkRegrouping(text string) error {
	type group struct{ joined, query, fragile bool } // a pair of parentheses
	open := make([]group, 1, 8)
	var before, last string
	var closed group // by the last token
	for _, word := range words(text) {
		if closed.joined && closed.fragile && isAny(word, "JOIN", "INNER", "CROSS", "LEFT", "RIGHT", "NATURAL", "STRAIGHT_JOIN") {
			return sqlerr.Unsupported("JOIN (...) without ON before another join, if the parentheses hold NATURAL, USING or RIGHT JOIN; add ON TRUE")
		}
		closed = group{}
		switch top := len(open) - 1; {
		case word == "(":
			open = append(open, group{joined: isAny(last, "JOIN") && !isAny(before, "LEFT", "RIGHT", "OUTER", "NATURAL")})
		case word == ")" && top > 0:
			closed, open = open[top], open[:top]
			closed.fragile = closed.fragile && !closed.query
			open[top-1].fragile = open[top-1].fragile || closed.fragile
		case isAny(word, "SELECT"):
			open[top].query = true
		case isAny(word, "NATURAL", "USING") || isAny(last, "RIGHT"):
			open[top].fragile = true
		}
		before, last = last, word
	}
	return nil
}

// checkInnerWith refuses WITH x AS (...) (WITH y AS (...) ...), where the parser
// overwrites the inner clause with the outer, so that y would name a table.
func checkInnerWith(text string) error {
	var bodies []bool // for each open parenthesis, whether it follows AS
	var last string
	afterBody := false // with only opening parentheses since
	for _, word := range words(text) {
		switch top := len(bodies) - 1; {
		case word == "(":
			bodies = append(bodies, isAny(last, "AS"))
		case word == ")" && top >= 0:
			afterBody, bodies = bodies[top], bodies[:top]
		case afterBody && last == "(" && isAny(word, "WITH"):
			return sqlerr.Unsupported("a WITH clause in parentheses straight after another; merge the two")
		default:
			afterBody = false
		}
		last = word
	}
	return nil
}
