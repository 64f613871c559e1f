package parse

import (
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
)

// qualified reports whether t follows the dot of a name, or the @ of a variable.
func (s *screener) qualified(t token) bool {
	last := s.recent[0]
	return last.at+1 == t.at && (last.text == "@" || last.text == "." && !isNumber(s.recent[1].text))
}

var errEscape = sqlerr.Unsupported("an ESCAPE other than '' or one ASCII character that is not NUL")

// misread refuses the phrases, ending at t, to which the parser would give another meaning than MySQL does.
func (s *screener) misread(t token, top *level) error {
	switch last, before := s.recent[0], s.recent[1]; {
	case t.text == "``" && !last.is("AS") && last.text != "@" && !before.is("DEFINER") &&
		!strings.ContainsAny(s.text[t.at:min(t.at+3, len(s.text))], "@."):
		// In the parser's tree an empty name is an absent one: ROLLBACK TO `` would undo all.
		// Dumps have them as aliases, qualifiers and definers, where that does no harm.
		return sqlerr.WrongName.New("Incorrect name ''")
	case last.is("FULL") && (t.is("JOIN") || t.is("OUTER")): // it takes FULL for an alias
		return sqlerr.Unsupported("FULL JOIN")
	case last.is("ALTER") && t.is("IGNORE"):
		return sqlerr.Unsupported("ALTER IGNORE")
	case last.is("ESCAPE") && isString(t) && len(t.text) <= len(`'\0'`): // it takes NUL for no escape
		if escape, _ := readString(t.text); escape == "\x00" {
			return errEscape
		}
	case isString(t) && isString(last) && (strings.HasPrefix(before.text, "_") || before.is("N")): // it takes the second for an alias
		return sqlerr.Unsupported("adjacent strings after a character set")
	case t.is("BINARY") && isAny(before.text, "SET", "CHARSET") && isAny(top.opener.text, "CAST", "CONVERT"):
		return sqlerr.Unsupported("BINARY after the character set of a CAST")
	case t.is("FROM") && top.having: // it drops this HAVING if another follows
		return sqlerr.Syntax.New("You have an error in your SQL syntax: HAVING cannot precede FROM")
	case isAny(t.text, "HAVING", "SELECT", "ORDER"):
		top.having = t.is("HAVING")
	}
	return nil
}

// integerCast is the function that CAST(x AS INTEGER) is respelled as. It is as long as CAST.
const integerCast = "int$"

// mend respells or notes the phrases, ending at t, that the parser drops or rejects.
func (s *screener) mend(t token, top *level) {
	last, before := s.recent[0], s.recent[1]
	switch inCast := isAny(top.opener.text, "CAST", "CONVERT"); {
	case last.text == "." && isNumber(before.text) && s.text[last.at+1] != '\n' && last.at+1 < t.at: // it takes FROM in "1. FROM" for a name, but looks back only over spaces
		s.respell(token{" ", last.at + 1}, "\t")
	case t.text == ")" && top.opener.is("CAST") && before.is("AS") && (last.is("INT") || last.is("INTEGER")):
		s.blank(before.at, t.at-before.at)
		s.respell(top.opener, integerCast)
	case inCast && t.is("NCHAR") && isAny(last.text, "AS", ","):
		s.respell(t, "CHAR")
	case isAny(t.text, "NCHAR", "NVARCHAR", "NATIONAL") && last.text != "":
		if name, ok := identifier(last.text); ok {
			if s.national == nil {
				s.national = map[string]bool{}
			}
			s.national[name] = true
		}
	case inCast && t.is("BINARY") && isAny(last.text, "CHAR", "CHARACTER", ")"): // a collation, which it takes for the character set
		s.respell(t, "")
	case last.is("NATURAL") && t.is("INNER"),
		last == s.verb && t.is("WORK") && isAny(last.text, "BEGIN", "COMMIT", "ROLLBACK"),
		last == s.verb && t.is("LOCAL") && last.is("SHOW"):
		s.respell(t, "")
	case last == s.verb && t.is("TABLES") && last.is("RENAME"):
		s.respell(t, "TABLE")
	case t.is("TREE") && last.text == "=" && before.is("FORMAT") && isAny(s.recent[2].text, "EXPLAIN", "DESCRIBE", "DESC", "ANALYZE"):
		s.respell(t, "ROW")
	case t.is("OPTION") && last.is("CHECK") && before.is("WITH") && s.verb.is("CREATE"):
		s.blank(before.at, t.at+len(t.text)-before.at)
	case last.is("CONSISTENT") && t.is("SNAPSHOT"):
		s.consistent = true
	case t.is("ROWS") && before.is("IGNORE") && isNumber(last.text):
		s.rowsAt = t.at
	case last.is("CHECK") && before.is("DROP"):
		name, _ := identifier(t.text)
		s.droppedChecks = append(s.droppedChecks, name)
	case last.is("UNIQUE") && s.recent[2].is("CONSTRAINT"):
		s.preferIndexName(s.recent[2], last, t)
	case before.is("UNIQUE") && s.recent[3].is("CONSTRAINT") && isAny(last.text, "KEY", "INDEX"):
		s.preferIndexName(s.recent[3], before, t)
	}
}

// preferIndexName drops the start of CONSTRAINT c UNIQUE k, where the parser would keep c and MySQL keeps k.
func (s *screener) preferIndexName(constraint, unique, next token) {
	if _, named := identifier(next.text); named {
		s.blank(constraint.at, unique.at-constraint.at)
	}
}

// respell puts a text that is no longer in the place of t.
func (s *screener) respell(t token, text string) {
	s.blank(t.at, len(t.text))
	copy(s.edited[t.at:], text)
}
