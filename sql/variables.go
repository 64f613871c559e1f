package sql

import (
	"maps"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// version is that of the dialect, by which clients choose what to send.
const version = "8.0.40-Tacet"

// variable is a system variable.
type variable struct {
	initial types.Value
	// accept returns the value to keep for one that SET gives. It is nil if the variable is read-only.
	accept   func(name string, v types.Value) (types.Value, error)
	isSwitch bool // which SHOW prints as ON or OFF
}

var variables = map[string]variable{
	"autocommit":               toggle(true),
	"foreign_key_checks":       toggle(true),
	"innodb_lock_wait_timeout": between(50, 1, 1<<30),
	"wait_timeout":             between(28800, 1, 31536000),
	"net_read_timeout":         between(30, 1, 31536000),
	"net_write_timeout":        between(60, 1, 31536000),
	"sql_mode":                 {initial: types.NewText(onlyFullGroupBy + "," + strictModes), accept: acceptModes},
	"transaction_isolation":    {initial: types.NewText(repeatableRead), accept: acceptIsolation},
	"transaction_read_only":    toggle(false),

	// These permit shortcuts or quiet, and are honoured by doing as before.
	"sql_log_bin":   toggle(true),
	"sql_notes":     toggle(true),
	"sql_warnings":  toggle(false),
	"unique_checks": toggle(true),

	// These may be set only to what holds anyway.
	"auto_increment_increment":        fixed(types.NewInt(1)),
	"auto_increment_offset":           fixed(types.NewInt(1)),
	"character_set_client":            utf8Only(),
	"character_set_connection":        utf8Only(),
	"character_set_results":           utf8Only("binary", "NULL"),
	"character_set_database":          utf8Only(),
	"character_set_server":            utf8Only(),
	"collation_connection":            fixed(types.NewText("utf8mb4_bin"), "utf8_bin", "utf8mb3_bin"),
	"collation_database":              fixed(types.NewText("utf8mb4_bin")),
	"collation_server":                fixed(types.NewText("utf8mb4_bin")),
	"cte_max_recursion_depth":         fixed(types.NewInt(1000)),
	"default_storage_engine":          fixed(types.NewText("InnoDB")),
	"div_precision_increment":         fixed(types.NewInt(4)),
	"explicit_defaults_for_timestamp": fixedSwitch(true),
	"max_execution_time":              fixed(types.NewInt(0)),
	"sql_auto_is_null":                fixedSwitch(false),
	"sql_quote_show_create":           fixedSwitch(true),
	"sql_safe_updates":                fixedSwitch(false),
	"sql_select_limit":                fixed(types.NewUint(1<<64 - 1)),
	"time_zone":                       fixed(types.NewText("SYSTEM"), "+00:00", "+0:00", "-00:00", "UTC"),

	"character_set_system":   {initial: types.NewText("utf8mb4")},
	"init_connect":           {initial: types.NewText("")},
	"license":                {initial: types.NewText("MIT")},
	"lower_case_table_names": {initial: types.NewInt(0)},
	"max_allowed_packet":     {initial: types.NewInt(64 << 20)},
	"performance_schema":     {initial: types.NewBool(false), isSwitch: true},
	"read_only":              {initial: types.NewBool(false), isSwitch: true},
	"system_time_zone":       {initial: types.NewText("UTC")},
	"version":                {initial: types.NewText(version)},
	"version_comment":        {initial: types.NewText("Tacet")},
}

// synonyms are the older names of variables.
var synonyms = map[string]string{"tx_isolation": "transaction_isolation", "tx_read_only": "transaction_read_only"}

// oneShots are the variables that SET TRANSACTION overrides for the next transaction.
var oneShots = map[string]string{syntax.NextIsolation: "transaction_isolation", syntax.NextReadOnly: "transaction_read_only"}

func lookupVariable(name string) (string, variable, error) {
	if synonym, ok := synonyms[name]; ok {
		name = synonym
	}
	v, ok := variables[name]
	if !ok {
		return name, v, sqlerr.UnknownVariable.New("Unknown system variable '%.64s'", name)
	}
	return name, v, nil
}

// listVariables serves SHOW VARIABLES.
func (s *Session) listVariables(global bool) (list [][2]string) {
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		v := variables[name].initial
		if !global {
			v = s.systemVariable(name)
		}
		text := v.String()
		if variables[name].isSwitch {
			text = [...]string{"OFF", "ON"}[v.Int()]
		} else if v.IsNull() {
			text = ""
		}
		list = append(list, [2]string{name, text})
	}
	return list
}

func wrongSetting(name, value string) error {
	return sqlerr.WrongSetting.New("Variable '%s' can't be set to the value of '%.64s'", name, value)
}

func toggle(initial bool) variable {
	return variable{initial: types.NewBool(initial), isSwitch: true, accept: func(name string, v types.Value) (types.Value, error) {
		at := slices.Index([]string{"0", "1", "OFF", "ON", "FALSE", "TRUE"}, strings.ToUpper(v.String()))
		if at < 0 {
			return v, wrongSetting(name, v.String())
		}
		return types.NewBool(at%2 == 1), nil
	}}
}

func between(initial, least, most int64) variable {
	return variable{initial: types.NewInt(initial), accept: func(name string, v types.Value) (types.Value, error) {
		if !v.Kind().IsInteger() || v.Int() < least || v.Int() > most {
			return v, wrongSetting(name, v.String())
		}
		return v, nil
	}}
}

// fixed returns a variable that takes only its initial value, or other ways to say the same.
func fixed(initial types.Value, equivalents ...string) variable {
	return variable{initial: initial, accept: func(name string, v types.Value) (types.Value, error) {
		same := func(text string) bool { return strings.EqualFold(text, v.String()) }
		switch {
		case same(initial.String()):
			return initial, nil
		case slices.ContainsFunc(equivalents, same):
			return v, nil
		}
		return v, sqlerr.Unsupported("%s = '%.64s'", name, v)
	}}
}

func fixedSwitch(on bool) variable {
	v := toggle(on)
	read, require := v.accept, fixed(v.initial).accept
	v.accept = func(name string, value types.Value) (types.Value, error) {
		value, err := read(name, value)
		if err != nil {
			return value, err
		}
		return require(name, value)
	}
	return v
}

func utf8Only(equivalents ...string) variable {
	return fixed(types.NewText("utf8mb4"), append(equivalents, "utf8", "utf8mb3")...)
}

const (
	repeatableRead = "REPEATABLE-READ"
	readCommitted  = "READ-COMMITTED"
)

func acceptIsolation(name string, v types.Value) (types.Value, error) {
	switch level := strings.ToUpper(v.String()); level {
	case repeatableRead, readCommitted:
		return types.NewText(level), nil
	case "READ-UNCOMMITTED", "SERIALIZABLE":
		return v, sqlerr.Unsupported("the isolation level %s", level)
	}
	return v, wrongSetting(name, v.String())
}

// The modes that can be switched, and those that are always on.
const (
	onlyFullGroupBy   = "ONLY_FULL_GROUP_BY"
	noAutoValueOnZero = "NO_AUTO_VALUE_ON_ZERO"
	strictModes       = "STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION"
)

var (
	// impliedModes ask for no more than strictModes.
	impliedModes = strings.Split(strictModes+",STRICT_ALL_TABLES,TRADITIONAL", ",")
	refusedModes = strings.Fields(`ALLOW_INVALID_DATES ANSI ANSI_QUOTES HIGH_NOT_PRECEDENCE IGNORE_SPACE NO_BACKSLASH_ESCAPES NO_DIR_IN_CREATE
		NO_UNSIGNED_SUBTRACTION PAD_CHAR_TO_FULL_LENGTH PIPES_AS_CONCAT REAL_AS_FLOAT TIME_TRUNCATE_FRACTIONAL`)
)

// acceptModes lets a list leave the strict modes out, as every dump does. They stay on, and the value says so.
func acceptModes(name string, v types.Value) (types.Value, error) {
	asked := map[string]bool{}
	for mode := range strings.SplitSeq(strings.ToUpper(v.String()), ",") {
		switch mode = strings.TrimSpace(mode); {
		case mode == onlyFullGroupBy || mode == noAutoValueOnZero:
			asked[mode] = true
		case slices.Contains(refusedModes, mode):
			return v, sqlerr.Unsupported("the SQL mode %s", mode)
		case mode != "" && !slices.Contains(impliedModes, mode):
			return v, wrongSetting(name, mode)
		}
	}
	modes := slices.DeleteFunc([]string{onlyFullGroupBy, noAutoValueOnZero}, func(mode string) bool { return !asked[mode] })
	return types.NewText(strings.Join(append(modes, strictModes), ",")), nil
}
