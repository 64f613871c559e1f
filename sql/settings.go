package sql

import (
	"context"
	"maps"
	"strings"
	"time"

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
	system map[string]types.Value // those that have been set
	next   map[string]types.Value // those of them that the next transaction overrides

	// What every statement consults, as derived from system.
	autocommit                                               bool
	anyGroupBy                                               bool
	lockTimeout                                              time.Duration
	maxExecutionTime, idleTimeout, readTimeout, writeTimeout time.Duration
}

func (s *Session) deriveSettings() {
	s.autocommit = s.systemVariable("autocommit").Int() == 1
	s.anyGroupBy = !strings.Contains(s.systemVariable("sql_mode").String(), onlyFullGroupBy)
	s.lockTimeout = time.Duration(s.systemVariable("innodb_lock_wait_timeout").Int()) * time.Second
	seconds := func(name string) time.Duration { return time.Duration(s.systemVariable(name).Int()) * time.Second }
	s.idleTimeout, s.readTimeout, s.writeTimeout = seconds("wait_timeout"), seconds("net_read_timeout"), seconds("net_write_timeout")
	s.maxExecutionTime = time.Duration(s.systemVariable("max_execution_time").Int()) * time.Millisecond
	s.facts.NoForeignKeyChecks = s.systemVariable("foreign_key_checks").Int() == 0
}

// limited returns the statement that answers a query under sql_select_limit.
func (st *Stmt) limited() *Stmt { return st }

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

func (s *Session) systemVariable(name string) types.Value {
	if name == "collation_database" || name == "character_set_database" {
		if d, err := s.db.catalog.Current().Database(s.facts.Database); err == nil && name == "collation_database" {
			return types.NewText(d.Collation.String())
		} else if err == nil {
			return types.NewText(d.Collation.Charset())
		}
	}
	if v, ok := s.system[name]; ok {
		return v
	}
	return variables[name].initial
}

// variable returns the value of @name, or of @@name. Nothing sets the global values.
func (s *Session) variable(name string, system bool) (types.Value, error) {
	if !system {
		return s.user[name], nil
	}
	name, global := strings.CutPrefix(name, "global.")
	if defined, _ := s.db.globals.current(); defined[name].Get != nil {
		return defined[name].Get().v, nil
	}
	name, v, err := lookupVariable(name)
	if err != nil || global {
		return v.initial, err
	}
	return s.systemVariable(name), nil
}

// set computes all the values first, and then applies all of the settings or none.
func (st *Stmt) set(ctx context.Context, stmt *syntax.Set) error {
	s := st.session
	values, err := st.evaluate(ctx, stmt.Settings)
	if err != nil {
		return err
	}
	changed := settings{user: map[string]types.Value{}, system: map[string]types.Value{}, next: map[string]types.Value{}}
	maps.Copy(changed.user, s.user)
	maps.Copy(changed.system, s.system)
	maps.Copy(changed.next, s.next)
	for i, setting := range stmt.Settings {
		if _, oneShot := oneShots[setting.Name]; oneShot && s.explicit {
			return sqlerr.InTransaction.New("Transaction characteristics can't be changed while a transaction is in progress")
		}
		if err := changed.assign(setting, values[i]); err != nil {
			return err
		}
	}
	if changed.userBytes() > maxUserBytes {
		return sqlerr.OutOfMemory.New("The session's user variables would take more than %d bytes", maxUserBytes)
	}
	wasAutocommit := s.autocommit
	s.settings = changed
	if s.deriveSettings(); s.autocommit && !wasAutocommit {
		return s.commit()
	}
	if s.tx != nil {
		s.tx.SetLockTimeout(s.lockTimeout)
	}
	return nil
}

// evaluate computes the values of settings, as the one row of a query.
func (st *Stmt) evaluate(ctx context.Context, settings []syntax.Setting) (values []types.Value, err error) {
	query := &syntax.Select{}
	for _, setting := range settings {
		item := syntax.SelectItem{Expr: setting.Value, Name: setting.Name}
		if _, isDefault := setting.Value.(*syntax.Default); isDefault {
			item.Expr = &syntax.Literal{}
		}
		query.Items = append(query.Items, item)
	}
	r, err := st.derive(query).execute(ctx)
	if err != nil {
		return nil, err
	}
	for r.Next() {
		for i := range settings {
			values = append(values, r.Value(i).v)
		}
	}
	return values, r.Close()
}

func (s *settings) assign(setting syntax.Setting, value types.Value) error {
	if !setting.System {
		if s.user[setting.Name] = value; value.IsNull() {
			delete(s.user, setting.Name)
		}
		return nil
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
		return sqlerr.ReadOnlyVariable.New("Variable '%s' is a read only variable", name)
	case isDefault:
		value = v.initial
	}
	if value, err = v.accept(name, value); oneShot {
		s.next[name] = value
	} else {
		s.system[name] = value
		delete(s.next, name)
	}
	return err
}

func (s *settings) userBytes() (bytes int) {
	const overhead = 128
	for name, v := range s.user {
		_, text := v.Raw()
		bytes += overhead + len(name) + len(text)
	}
	return bytes
}
