package tacet_test

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// A surface is what a package exports: a line for each name, field and method. The lines hold all
// that a compatible change must keep, and nothing that it may alter, such as the names of parameters.
type surface struct {
	pkg   *types.Package
	lines []string
	leaks []string // of types that other modules cannot name
	name  string   // that is being described
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

func describe(pkg *types.Package) *surface {
	s := &surface{pkg: pkg}
	for _, s.name = range pkg.Scope().Names() {
		object := pkg.Scope().Lookup(s.name)
		if !object.Exported() {
			continue
		}
		switch t := object.Type(); object := object.(type) {
		case *types.Const:
			s.add("const %s = %s", s.spell(t), object.Val().ExactString())
		case *types.Var:
			s.add("var %s", s.spell(t))
		case *types.Func:
			s.add("%s", s.spell(t))
		case *types.TypeName:
			if alias, ok := t.(*types.Alias); ok {
				s.add("type%s = %s", s.typeParams(alias.TypeParams()), s.spell(t))
			} else {
				s.addType(t.(*types.Named))
			}
		}
	}
	slices.Sort(s.lines)
	return s
}

func (s *surface) add(format string, args ...any) {
	s.lines = append(s.lines, strings.TrimPrefix(s.pkg.Path(), module)+"."+s.name+" "+fmt.Sprintf(format, args...))
}

func (s *surface) addType(t *types.Named) {
	name, kind := s.name, "type"+s.typeParams(t.TypeParams())
	switch u := t.Underlying().(type) {
	case *types.Struct:
		s.add("%s struct", kind)
		s.addFields(t, u)
	case *types.Interface:
		// A new method alters this line, unless only the package itself can implement the interface.
		methods := slices.Collect(u.Methods())
		if !u.IsMethodSet() {
			s.add("%s %s", kind, s.spell(u))
		} else if slices.ContainsFunc(methods, func(m *types.Func) bool { return !m.Exported() }) {
			s.add("%s sealed interface", kind)
		} else {
			s.add("%s interface{%s}", kind, list(methods, (*types.Func).Name))
		}
	default:
		s.add("%s %s", kind, s.spell(u))
	}
	byValue := types.NewMethodSet(t)
	for _, m := range slices.Concat(slices.Collect(byValue.Methods()), slices.Collect(types.NewMethodSet(types.NewPointer(t)).Methods())) {
		if _, byPointer := m.Recv().(*types.Pointer); m.Obj().Exported() && byPointer == (byValue.Lookup(nil, m.Obj().Name()) == nil) {
			s.name = name + "." + m.Obj().Name()
			s.add("method (%s) %s", s.spell(m.Recv()), s.spell(m.Type()))
		}
	}
}

// addFields includes those of an unexported embedded struct, which has no lines of its own.
func (s *surface) addFields(owner *types.Named, fields *types.Struct) {
	for i, f := range slices.Collect(fields.Fields()) {
		t := f.Type()
		if s.name = owner.Obj().Name() + "." + f.Name(); f.Exported() {
			s.add("%s", s.field(f, fields.Tag(i)))
			continue
		}
		if pointer, ok := t.(*types.Pointer); ok {
			t = pointer.Elem()
		}
		if inner, ok := t.Underlying().(*types.Struct); ok && f.Embedded() && inner != fields {
			s.addFields(owner, inner)
		}
	}
}

func (s *surface) field(f *types.Var, tag string) string {
	text := "field " + s.spell(f.Type())
	if f.Embedded() {
		text = "embedded " + text
	}
	if tag != "" {
		text += " `" + tag + "`"
	}
	return text
}

func list[T any](items []T, spell func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = spell(item)
	}
	return strings.Join(texts, ", ")
}

func (s *surface) typeParams(params *types.TypeParamList) string {
	if params.Len() == 0 {
		return ""
	}
	return "[" + list(slices.Collect(params.TypeParams()), func(p *types.TypeParam) string { return s.spell(p) + " " + s.spell(p.Constraint()) }) + "]"
}

// spell writes a type in one way, whichever aliases the source uses.
func (s *surface) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return strings.Replace(types.Typ[t.Kind()].Name(), "uint8", "byte", 1)
	case *types.Named:
		return s.spellNamed(t)
	case *types.TypeParam:
		return fmt.Sprint("T", t.Index())
	case *types.Pointer:
		return "*" + s.spell(t.Elem())
	case *types.Slice:
		return "[]" + s.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), s.spell(t.Elem()))
	case *types.Map:
		return "map[" + s.spell(t.Key()) + "]" + s.spell(t.Elem())
	case *types.Chan:
		return []string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[t.Dir()] + s.spell(t.Elem())
	case *types.Signature:
		return s.spellSignature(t)
	case *types.Struct:
		var fields []string
		for i := range t.NumFields() {
			fields = append(fields, t.Field(i).Name()+" "+s.field(t.Field(i), t.Tag(i)))
		}
		return "struct{" + strings.Join(fields, ", ") + "}"
	case *types.Interface:
		if t.Empty() {
			return "any"
		} else if t.IsMethodSet() {
			return "interface{" + list(slices.Collect(t.Methods()), func(m *types.Func) string { return m.Name() + " " + s.spell(m.Type()) }) + "}"
		}
	}
	return t.String() // a constraint
}

func (s *surface) spellNamed(t *types.Named) string {
	name, home := t.Obj().Name(), t.Obj().Pkg()
	if home != nil && home != s.pkg {
		name = strings.TrimPrefix(home.Path(), module) + "." + name
	}
	if home != nil && (isInternal(home.Path()) || !t.Obj().Exported()) {
		s.leaks = append(s.leaks, fmt.Sprintf("%s.%s leaks the type %s", s.pkg.Name(), s.name, name))
	}
	if t.TypeArgs().Len() > 0 {
		name += "[" + list(slices.Collect(t.TypeArgs().Types()), s.spell) + "]"
	}
	return name
}

func (s *surface) spellSignature(t *types.Signature) string {
	params := slices.Collect(t.Params().Variables())
	spell := func(v *types.Var) string {
		if t.Variadic() && v == params[len(params)-1] {
			return "..." + strings.TrimPrefix(s.spell(v.Type()), "[]")
		}
		return s.spell(v.Type())
	}
	results := list(slices.Collect(t.Results().Variables()), spell)
	if t.Results().Len() > 1 {
		results = "(" + results + ")"
	}
	return strings.TrimSpace("func" + s.typeParams(t.TypeParams()) + "(" + list(params, spell) + ") " + results)
}
