package ddl

import (
	"fmt"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

func (r Runner) createView(s *syntax.CreateView) (err error) {
	name := s.View.In(r.Database)
	switch replaces := r.View(name.Database, name.Name) != nil; {
	case s.OrReplace && replaces: // the query must not need the view itself
		err = r.Forget(name.Database, name.Name)
	case s.OrReplace && r.exists(name):
		err = sqlerr.WrongObject.New("'%s' is not VIEW", name)
	default:
		err = r.checkFree(name)
	}
	if err != nil {
		return err
	}
	if err := checkText(s.Text); err != nil {
		return err
	}
	v := &catalog.View{Database: name.Database, Name: name.Name, DefaultDatabase: r.Database, Collation: r.Env.Session.Collation}
	if v.Text, err = parse.ExpandStars(s.Text, r.columnNames); err != nil {
		return err
	}
	if v.Query, err = parse.Query(v.Text); err != nil {
		return err
	}
	bound, err := r.Queries.Bind(v.Query, true)
	if err != nil {
		return err
	}
	if v.Columns, err = viewColumns(s.Columns, outputNames(bound)); err != nil {
		return err
	}
	v.Sources = bound.Sources
	return r.PutView(v)
}

func (r Runner) columnNames(q syntax.Query) ([]string, error) {
	bound, err := r.Queries.Bind(q, true)
	if err != nil {
		return nil, err
	}
	return outputNames(bound), nil
}

func outputNames(bound *logical.Statement) (names []string) {
	for _, output := range bound.Outputs {
		names = append(names, output.Name)
	}
	return names
}

func viewColumns(declared, selected []string) ([]string, error) {
	switch {
	case len(declared) == 0:
		for i, name := range selected {
			if checkName("column", name) != nil {
				selected[i] = fmt.Sprintf("Name_exp_%d", i+1)
			}
		}
		declared = selected
	case len(declared) != len(selected):
		return nil, sqlerr.ColumnListLength.New("In definition of view, derived table or common table expression, SELECT list and column names list have different column counts")
	}
	seen := map[string]bool{}
	for _, name := range declared {
		if seen[strings.ToLower(name)] {
			return nil, sqlerr.DuplicateColumn.New("Duplicate column name '%s'", name)
		}
		seen[strings.ToLower(name)] = true
		if err := checkName("column", name); err != nil {
			return nil, err
		}
	}
	return declared, nil
}
