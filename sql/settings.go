package sql

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// maxUserBytes bounds the user variables of a session.
const maxUserBytes = 128 << 20

// settings are the variables of a session.
type settings struct {
	user   map[string]types.Value
	system map[string]types.Value // those that have been set, here or globally before the session began
	next   map[string]types.Value // those of them that the next transaction overrides

	// What statements consult, as derived from system.
	autocommit, anyGroupBy, namesSet       bool
	narrowClient, narrowResults            bool // the character set is ascii or latin1
	selectLimit                            types.Value
	lockTimeout, tableLockTimeout          time.Duration
	maxExecutionTime                       time.Duration
	idleTimeout, readTimeout, writeTimeout time.Duration
}

func (s *Session) deriveSettings() {
	value := s.systemVariable
	seconds := func(name string) time.Duration { return time.Duration(value(name).Int()) * time.Second }
	s.autocommit = value("autocommit").Int() == 1
	s.anyGroupBy = !strings.Contains(value("sql_mode").String(), onlyFullGroupBy)
	s.narrowClient, s.narrowResults = isNarrow(value("character_set_client")), isNarrow(value("character_set_results"))
	_, s.namesSet = s.system["character_set_results"]
	s.selectLimit = value("sql_select_limit")
	s.lockTimeout = seconds("innodb_lock_wait_timeout")
	s.tableLockTimeout = min(s.lockTimeout, seconds("lock_wait_timeout"))
	s.maxExecutionTime = time.Duration(value("max_execution_time").Int()) * time.Millisecond
	s.idleTimeout, s.readTimeout, s.writeTimeout = seconds("wait_timeout"), seconds("net_read_timeout"), seconds("net_write_timeout")
	s.facts.NoForeignKeyChecks = value("foreign_key_checks").Int() == 0
	s.facts.Diagnostics.NoNotes = value("sql_notes").Int() == 0
	s.facts.Collation, _ = types.CollationNamed(value("collation_connection").String())
}

// checkCharsets refuses what would have to be transcoded.
func (s *Session) checkCharsets(stmt syntax.Statement, text string) error {
	beyondASCII := func(text string) bool {
		return strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
	}
	if s.narrowClient && (beyondASCII(text) || slices.ContainsFunc(s.args, func(v types.Value) bool { return v.Kind() == types.Text && beyondASCII(v.String()) })) {
		return sqlerr.Unsupported("text beyond ASCII with character_set_client = %s; use utf8mb4", s.systemVariable("character_set_client"))
	}
	switch stmt.(type) {
	case syntax.Query, *syntax.Show, *syntax.Explain, *syntax.Analyze:
		if s.narrowResults {
			return sqlerr.Unsupported("results with character_set_results = %s; use utf8mb4", s.systemVariable("character_set_results"))
		}
	}
	return nil
}

// limited returns the statement that answers a query under sql_select_limit.
func (st *Stmt) limited() *Stmt {
	if uint64(st.session.selectLimit.Int()) == math.MaxUint64 {
		return st
	}
	limit := syntax.Limit{Count: &syntax.Literal{Value: st.session.selectLimit}}
	switch q := st.prepared.syntax.(type) {
	case *syntax.Select:
		if copied := *q; q.Limit.Count == nil {
			copied.Limit = limit
			return st.derive(&copied)
		}
	case *syntax.Compound:
		if copied := *q; q.Limit.Count == nil {
			copied.Limit = limit
			return st.derive(&copied)
		}
	}
	return st
}

// characteristics returns those of the next transaction.
func (s *Session) characteristics() (level storage.Isolation, readOnly bool) {
	value := func(name string) types.Value {
		if v, ok := s.next[name]; ok {
			return v
		}
		return s.system[name]
	}
	if value("transaction_isolation") == types.NewText(readCommitted) {
		level = storage.ReadCommitted
	}
	return level, value("transaction_read_only").Int() == 1
}

// valueIn returns a system variable's value among those that have been set, or else its initial one.
func valueIn(set map[string]types.Value, name string) types.Value {
	if v, ok := set[name]; ok {
		return v
	}
	return variables[name].initial
}

func (s *Session) systemVariable(name string) types.Value {
	if read := variables[name].read; read != nil {
		return read(s)
	}
	return valueIn(s.system, name)
}

// variable returns the value of @name, or of @@name.
func (s *Session) variable(name string, system bool) (types.Value, error) {
	if !system {
		return s.user[name], nil
	}
	name, global := strings.CutPrefix(name, "global.")
	defined, defaults := s.db.globals.current()
	if v, ok := defined[name]; ok {
		return v.Get().v, nil
	}
	name, _, err := lookupVariable(name)
	if err != nil || global {
		return valueIn(defaults, name), err
	}
	return s.systemVariable(name), nil
}

// set computes and checks all the values first, and then applies them. Only a
// variable of a higher layer can still refuse, after others like it have changed.
func (st *Stmt) set(ctx context.Context, stmt *syntax.Set) error {
	s := st.session
	var exprs []syntax.Expr
	for _, setting := range stmt.Settings {
		exprs = append(exprs, setting.Value)
	}
	values, err := st.evaluate(ctx, exprs...)
	if err != nil {
		return err
	}
	c := assignments{settings: settings{user: copyOf(s.user), system: copyOf(s.system), next: copyOf(s.next)}, global: copyOf(nil)}
	c.defined, c.defaults = s.db.globals.current()
	for i, setting := range stmt.Settings {
		if _, oneShot := oneShots[setting.Name]; oneShot && s.explicit {
			return sqlerr.InTransaction.New("Transaction characteristics can't be changed while a transaction is in progress")
		}
		setting.Name = strings.Clone(setting.Name) // the session must not keep the statement alive
		if err := c.assign(setting, values[i].Clone()); err != nil {
			return err
		}
	}
	if c.userBytes() > maxUserBytes {
		return sqlerr.OutOfMemory.New("The session's user variables would take more than %d bytes", maxUserBytes)
	}
	for _, apply := range c.foreign {
		if err := apply(); err != nil {
			return err
		}
	}
	s.db.globals.setDefaults(c.global)
	wasAutocommit := s.autocommit
	s.settings = c.settings
	if s.deriveSettings(); s.autocommit && !wasAutocommit {
		return s.commit()
	}
	if s.tx != nil {
		s.tx.SetLockTimeout(s.lockTimeout)
	}
	return nil
}

func copyOf(m map[string]types.Value) map[string]types.Value {
	copied := make(map[string]types.Value, len(m))
	maps.Copy(copied, m)
	return copied
}

// evaluate computes expressions, as the one row of a query. DEFAULT gives NULL.
func (st *Stmt) evaluate(ctx context.Context, exprs ...syntax.Expr) (values []types.Value, err error) {
	query := &syntax.Select{}
	for _, e := range exprs {
		if _, isDefault := e.(*syntax.Default); isDefault {
			e = &syntax.Literal{}
		}
		query.Items = append(query.Items, syntax.SelectItem{Expr: e, Name: "value"})
	}
	r, err := st.derive(query).execute(ctx)
	if err != nil {
		return nil, err
	}
	for r.Next() {
		for i := range exprs {
			values = append(values, r.Value(i).v)
		}
	}
	return values, r.Close()
}

// assignments are the changes of one SET, before they apply.
type assignments struct {
	settings
	global  map[string]types.Value
	foreign []func() error // each sets a Global

	defined  map[string]Global
	defaults map[string]types.Value
}

func errReadOnlyVariable(name string) error {
	return sqlerr.ReadOnlyVariable.New("Variable '%s' is a read only variable", name)
}

func (c *assignments) assign(setting syntax.Setting, value types.Value) error {
	if !setting.System {
		if c.user[setting.Name] = value; value.IsNull() {
			delete(c.user, setting.Name)
		}
		return nil
	}
	if v, ok := c.defined[setting.Name]; ok {
		return c.assignForeign(setting, v, value)
	}
	name, oneShot := oneShots[setting.Name]
	if !oneShot {
		name = setting.Name
	}
	name, v, err := lookupVariable(name)
	switch _, isDefault := setting.Value.(*syntax.Default); {
	case err != nil:
		return sqlerr.Unsupported("the variable %.64s", name)
	case v.accept == nil:
		return errReadOnlyVariable(name)
	case setting.Global && v.local:
		return sqlerr.Unsupported("SET GLOBAL %s", name)
	case isDefault && setting.Global:
		value = v.initial
	case isDefault:
		value = valueIn(c.defaults, name)
	}
	switch value, err = v.accept(name, value); {
	case err != nil:
	case setting.Global:
		c.global[name] = value
	case oneShot:
		c.next[name] = value
	case name == "character_set_connection": // which is read from the collation
		usual, _ := types.CharsetDefault(value.String())
		c.system["collation_connection"] = types.NewText(usual.String())
	default:
		c.system[name] = value
		delete(c.next, name)
	}
	return err
}

func (c *assignments) assignForeign(setting syntax.Setting, v Global, value types.Value) error {
	switch _, isDefault := setting.Value.(*syntax.Default); {
	case v.Set == nil:
		return errReadOnlyVariable(setting.Name)
	case !setting.Global:
		return sqlerr.GlobalVariable.New("Variable '%s' is a GLOBAL variable and should be set with SET GLOBAL", setting.Name)
	case isDefault:
		return sqlerr.Unsupported("SET GLOBAL %s = DEFAULT", setting.Name)
	}
	c.foreign = append(c.foreign, func() error {
		err := v.Set(Value{value})
		if _, typed := errors.AsType[*Error](err); err == nil || typed {
			return err
		}
		return sqlerr.WrongSetting.Wrap(err, fmt.Sprintf("Variable '%s' can't be set to the value of '%.64s': %v", setting.Name, value, err))
	})
	return nil
}

func (s *settings) userBytes() (bytes int) {
	const overhead = 128
	for name, v := range s.user {
		_, text := v.Raw()
		bytes += overhead + len(name) + len(text)
	}
	return bytes
}
