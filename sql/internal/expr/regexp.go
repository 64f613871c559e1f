package expr

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func init() {
	register(
		define("regexp_like", integer, regexpLike, text, text, optional, label),
		define("regexp_instr", integer, regexpInstr, text, text, optional, integer, integer, integer, label),
		define("regexp_substr", text, regexpSubstr, text, text, optional, integer, integer, label),
		define("regexp_replace", text, regexpReplace, text, text, text, optional, integer, integer, label),
	)
}

// The bounds on matching. Its time is at most the size of the pattern times that of the text.
const (
	maxPattern   = 1 << 16
	maxMatchWork = 1 << 30
	maxMatches   = 1 << 18
)

var errMatchWork = sqlerr.RegexpTimeout.New("Matching this pattern against this text would take too long")

type compiledRegexp struct {
	*regexp.Regexp
	pattern, options string
	size             int64
	// overshoots means that a search may read to the end of the text and then
	// settle for a short match, as a*b|a does. That takes a loop and another choice.
	overshoots bool
}

// regexp returns the pattern in argument 1 under the options in another, or else fails.
func (a *arguments) regexp(optionsAt int) *compiledRegexp {
	pattern, options := a.text(1), ""
	if a.has(optionsAt) {
		options = a.text(optionsAt)
	}
	re, _ := a.memo.(*compiledRegexp)
	if re == nil || re.pattern != pattern || re.options != options {
		if re, a.err = compileRegexp(pattern, options, a.collation(0)); a.err != nil {
			return nil
		}
		a.memo = re
	}
	if re.size*int64(len(a.text(0))) > maxMatchWork {
		a.fail(errMatchWork)
		return nil
	}
	return re
}

func compileRegexp(pattern, options string, c types.Collation) (*compiledRegexp, error) {
	if strings.Trim(options, "cimnu") != "" {
		return nil, sqlerr.WrongArguments.New("Incorrect options for a regular expression: '%.20s'", options)
	}
	if pattern == "" || len(pattern) > maxPattern {
		return nil, sqlerr.RegexpSyntax.New("A regular expression must have from 1 to %d bytes", maxPattern)
	}
	source := pattern
	ignoreCase := strings.HasSuffix(c.String(), "_ci")
	if last := strings.LastIndexAny(options, "ci"); last >= 0 {
		ignoreCase = options[last] == 'i'
	}
	for flag, set := range map[string]bool{"(?i)": ignoreCase, "(?m)": strings.Contains(options, "m"), "(?s)": strings.Contains(options, "n")} {
		if set {
			source = flag + source
		}
	}
	re, err := regexp.Compile(source)
	if cause := (*syntax.Error)(nil); errors.As(err, &cause) && (cause.Code == syntax.ErrInvalidPerlOp || cause.Code == syntax.ErrInvalidEscape) {
		return nil, sqlerr.Unsupported("%.20s in a regular expression", cause.Expr)
	} else if err != nil {
		return nil, sqlerr.RegexpSyntax.New("Illegal argument to a regular expression: %.200v", err)
	}
	tree, _ := syntax.Parse(source, syntax.Perl) // as Compile just did
	program, _ := syntax.Compile(tree.Simplify())
	choices := 0
	for _, inst := range program.Inst {
		if inst.Op == syntax.InstAlt {
			choices++
		}
	}
	return &compiledRegexp{re, pattern, options, int64(len(program.Inst)), choices > 1 && strings.ContainsAny(pattern, "*+{")}, nil
}

func regexpLike(a *arguments) types.Value {
	re := a.regexp(2)
	return types.NewBool(re != nil && re.MatchString(a.text(0)))
}

// matches searches from the position in argument at. It returns the occurrence
// that the next argument numbers, or for zero all, as offsets in the whole text.
func (a *arguments) matches(at, optionsAt int, occurrence int64) [][]int {
	re, from := a.regexp(optionsAt), a.intOr(at, 1)
	if re == nil {
		return nil
	}
	if from < 1 || from-1 > a.chars(0).len() {
		a.fail(sqlerr.RegexpIndex.New("Index out of bounds in regular expression search."))
		return nil
	}
	if occurrence = max(a.intOr(at+1, occurrence), occurrence); occurrence > int64(len(a.text(0)))+1 {
		return nil
	}
	limit := maxMatches / (1 + re.NumSubexp()/8)
	if re.overshoots {
		limit = int(min(int64(limit), 1+maxMatchWork/(1+re.size*int64(len(a.text(0))))))
	}
	wanted := limit + 1
	if occurrence > 0 {
		wanted = min(wanted, int(occurrence))
	}
	skipped, searched := a.chars(0).cut(from - 1)
	found := re.FindAllStringSubmatchIndex(searched.s, wanted)
	if len(found) > limit {
		a.fail(errMatchWork)
		return nil
	}
	found = found[min(max(int(occurrence)-1, 0), len(found)):]
	for _, match := range found {
		for i := range match {
			match[i] = max(match[i], 0) + len(skipped.s) // a group that took no part is empty
		}
	}
	return found
}

func regexpInstr(a *arguments) types.Value {
	side := a.intOr(4, 0)
	if side != 0 && side != 1 {
		return a.fail(sqlerr.WrongArguments.New("Incorrect arguments to regexp_instr: return_option must be 1 or 0"))
	}
	found, before := a.matches(2, 5, 1), a.chars(0)
	if len(found) == 0 {
		return count(0)
	}
	before.s = before.s[:found[0][side]]
	return types.NewInt(before.len() + 1)
}

func regexpSubstr(a *arguments) types.Value {
	if found := a.matches(2, 4, 1); len(found) > 0 {
		return types.NewText(a.text(0)[found[0][0]:found[0][1]])
	}
	return null
}

// regexpReplace fills in $0 to $9, and takes what follows a backslash as it is.
func regexpReplace(a *arguments) types.Value {
	s, template, done := a.text(0), a.text(2), 0
	found := a.matches(3, 5, 0)
	if int64(len(found))*int64(len(template)) > maxMatchWork {
		return a.fail(errMatchWork)
	}
	var out strings.Builder
	for _, match := range found {
		out.WriteString(s[done:match[0]])
		for i := 0; i < len(template) && a.fits(int64(out.Len())); i++ {
			if c := template[i]; i+1 == len(template) || c != '$' && c != '\\' {
				out.WriteByte(c)
			} else if i++; c == '\\' {
				out.WriteByte(template[i])
			} else if group := 2 * int(template[i]-'0'); group < min(len(match), 20) {
				out.WriteString(s[match[group]:match[group+1]])
			} else {
				return a.fail(sqlerr.RegexpIndex.New("The replacement names a group that the regular expression lacks"))
			}
		}
		done = match[1]
	}
	return types.NewText(out.String() + s[done:])
}
