package expr

import (
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

func init() {
	like := define("like", integer, nil, text, text, label).typed(func([]*Expr) types.Type { return types.Bool })
	like.kernel = likeKernel
	register(like)
}

// likeKernel takes the string, the pattern and the escape character.
func likeKernel(call *Expr) kernel {
	p := &pattern{collation: call.Args[0].Type.Collation}
	return func(_ *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
		for _, i := range rows {
			if source, escape := args[1].Strings[i], args[2].Strings[i]; p.runs == nil || source != p.source || escape != p.escape {
				p.compile(source, escape)
			}
			s := args[0].Strings[i]
			if p.singles*int64(len(s)) > maxMatchWork {
				return errMatchWork
			}
			out.Ints[i] = bit(p.matches(p.collation.Canonical(s)))
		}
		return nil
	}
}

// pattern is a LIKE pattern, split at each %.
type pattern struct {
	source, escape string
	collation      types.Collation
	singles        int64 // how many _ it has
	runs           []run
}

// run is literal texts with one _ between each and the next.
type run []string

func (p *pattern) compile(source, escape string) {
	p.source, p.escape, p.runs, p.singles = source, escape, p.runs[:0], 0
	var current run
	var literal []byte
	for i := 0; i < len(source); i++ {
		switch c := source[i]; {
		case source[i:i+1] == escape && i+1 < len(source):
			i++
			literal = append(literal, source[i])
		case c == '_':
			p.singles++
			current, literal = append(current, p.collation.Canonical(string(literal))), nil
		case c == '%':
			p.runs = append(p.runs, append(current, p.collation.Canonical(string(literal))))
			current, literal = nil, nil
		default:
			literal = append(literal, c)
		}
	}
	p.runs = append(p.runs, append(current, p.collation.Canonical(string(literal))))
}

// matches takes the earliest match of each run, which never needs undoing: a
// run matches a fixed number of characters.
func (p *pattern) matches(s string) bool {
	s, ok := p.cutRun(s, p.runs[0])
	for i := 1; ok && i < len(p.runs); i++ {
		s, ok = p.find(s, p.runs[i], i == len(p.runs)-1)
	}
	return ok && s == ""
}

// find returns what follows the first match of r in s, or the first that ends s.
func (p *pattern) find(s string, r run, atEnd bool) (rest string, ok bool) {
	if atEnd && len(r) == 1 {
		return "", strings.HasSuffix(s, r[0])
	}
	for {
		at := strings.Index(s, r[0])
		if at < 0 {
			return "", false
		}
		s = s[at:]
		if rest, ok := p.cutRun(s, r); ok && (!atEnd || rest == "") {
			return rest, true
		}
		if s == "" {
			return "", false
		}
		s = p.skipChar(s)
	}
}

func (p *pattern) cutRun(s string, r run) (rest string, ok bool) {
	for i, literal := range r {
		if i > 0 {
			if s == "" {
				return "", false
			}
			s = p.skipChar(s)
		}
		if s, ok = strings.CutPrefix(s, literal); !ok {
			return "", false
		}
	}
	return s, true
}

func (p *pattern) skipChar(s string) string {
	if p.collation == types.Binary {
		return s[1:]
	}
	_, size := utf8.DecodeRuneInString(s)
	return s[size:]
}
