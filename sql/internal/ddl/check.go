package ddl

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// A constraint without a name gets the table's, an infix, and a number.
const (
	checkInfix = "_chk_"
	keyInfix   = "_ibfk_"
)

// nextName returns prefix with a number above any that follows it in taken.
func nextName(prefix string, taken []string) string {
	var highest uint64
	for _, name := range taken {
		if suffix, ok := strings.CutPrefix(name, prefix); ok {
			if n, err := strconv.ParseUint(suffix, 10, 32); err == nil {
				highest = max(highest, n)
			}
		}
	}
	return prefix + strconv.FormatUint(highest+1, 10)
}

func checkNames(t *catalog.Table) (names []string) {
	for _, check := range t.Checks {
		names = append(names, check.Name)
	}
	return names
}

func (d *draft) nextCheckName() string { return nextName(d.Name+checkInfix, checkNames(&d.Table)) }

// checkUnique fails if one of the names of t's constraints occurs twice in a scope, which holds t.
func checkUnique(t *catalog.Table, scope []*catalog.Table, names func(*catalog.Table) []string, duplicate func(string) error) error {
	uses := map[string]int{}
	for _, other := range scope {
		for _, name := range names(other) {
			uses[strings.ToLower(name)]++
		}
	}
	for _, name := range names(t) {
		if uses[strings.ToLower(name)] > 1 {
			return duplicate(name)
		}
		if err := checkName("constraint", name); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) addCheck(def *syntax.CheckDef) (err error) {
	if len(d.Checks) == maxChecks {
		return sqlerr.TooManyKeys.New("Too many checks specified; max %d checks allowed", maxChecks)
	}
	check := catalog.Check{Name: def.Name, Text: def.Text, Syntax: def.Expr}
	if check.Name == "" {
		check.Name = d.nextCheckName()
	}
	for _, t := range []*catalog.Table{cmp.Or(d.old, &d.Table), &d.Table} { // the statement may rename it
		check.Text = parse.Unqualify(check.Text, syntax.TableName{Database: t.Database, Name: t.Name})
	}
	if check.Text != def.Text {
		if check.Syntax, err = parse.Expr(check.Text); err != nil {
			return err
		}
	}
	if own := d.column(def.Column); own != nil {
		_, err := bind.RowExpr(&catalog.Table{Database: d.Database, Name: d.Name, Columns: []catalog.Column{own.Column}}, check.Syntax)
		if sqlerr.UnknownColumn.Covers(err) {
			return sqlerr.CheckOtherColumn.New("Column check constraint '%s' references other column.", check.Name)
		}
	}
	d.Checks, d.unproven = append(d.Checks, check), append(d.unproven, check.Name)
	return checkText(def.Text)
}

// checkedColumns returns the positions of the columns in a valid check of t.
func checkedColumns(t *catalog.Table, check catalog.Check) (columns []int) {
	if e, err := bind.RowExpr(t, check.Syntax); err == nil {
		used := expr.ColumnsOf(e)
		for c := range t.Columns {
			if used.Has(expr.ColumnID(c)) {
				columns = append(columns, c)
			}
		}
	}
	return columns
}

// lostItsColumn reports whether an old check was about one column alone, which has been dropped.
func (d *draft) lostItsColumn(check catalog.Check) bool {
	if d.old == nil || slices.Contains(d.unproven, check.Name) {
		return false
	}
	columns := checkedColumns(d.old, check)
	return len(columns) == 1 && d.find(func(c *column) bool { return c.from == columns[0] }) == nil
}

// validateChecks makes sure that each check of t, which d has become, depends on the row alone.
func (d *draft) validateChecks(t *catalog.Table) error {
	for _, check := range t.Checks {
		if d.old != nil && !slices.Contains(d.unproven, check.Name) {
			for _, c := range checkedColumns(d.old, check) {
				name := d.old.Columns[c].Name
				if now := d.column(name); now == nil || now.from != c {
					return sqlerr.CheckNeedsColumn.New("Check constraint '%s' uses column '%s', hence column cannot be dropped or renamed.", check.Name, name)
				}
			}
		}
		if err := validateCheck(t, check); err != nil {
			return err
		}
	}
	// MySQL wants the names unique in the database, but a dump from MariaDB repeats them.
	return checkUnique(t, []*catalog.Table{t}, checkNames, func(name string) error {
		return sqlerr.DuplicateCheck.New("Duplicate check constraint name '%s'.", name)
	})
}

func validateCheck(t *catalog.Table, check catalog.Check) error {
	e, err := bind.RowExpr(t, check.Syntax)
	switch {
	case sqlerr.UnknownColumn.Covers(err):
		return sqlerr.CheckUnknownColumn.New("Check constraint '%s' refers to a non-existing column.", check.Name)
	case err != nil:
		return err
	case !e.Pure():
		return sqlerr.CheckFunction.New("An expression of a check constraint '%s' contains disallowed function.", check.Name)
	}
	for _, c := range checkedColumns(t, check) {
		if t.Columns[c].AutoIncrement {
			return sqlerr.CheckAutoIncrement.New("Check constraint '%s' cannot refer to an auto-increment column.", check.Name)
		}
		for _, key := range t.ForeignKeys {
			if slices.Contains(key.Columns, c) && (key.OnDelete == catalog.SetNull || key.OnUpdate == catalog.SetNull || key.OnUpdate == catalog.Cascade) {
				return sqlerr.CheckKeyColumn.New("Column '%s' cannot be used in a check constraint '%s': needed in a foreign key constraint '%s' referential action.",
					t.Columns[c].Name, check.Name, key.Name)
			}
		}
	}
	return nil
}
