package expr

import "slices"

// Pure reports whether e depends on nothing but its columns and parameters: not on the time, the session or chance.
func (e *Expr) Pure() bool {
	return e.Op != OpCall || !e.Func.ambient && !e.Func.volatile && !slices.ContainsFunc(e.Args, func(arg *Expr) bool { return !arg.Pure() })
}
