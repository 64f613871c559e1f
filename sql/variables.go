package sql

import (
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Clients choose by this what to send.
const version = "8.0.40-Tacet"

// Version returns what VERSION() does, and what a server greets its clients with.
// It names the release of MySQL whose dialect Tacet speaks, not Tacet's own.
func Version() string { return version }

// variable is a system variable.
type variable struct {
	initial types.Value
	// accept returns the value to keep for one that SET gives. It is nil if the variable is read-only.
	accept func(name string, v types.Value) (types.Value, error)
	// read, if set, computes a session's value.
	read     func(*Session) types.Value
	isSwitch bool // which SHOW prints as ON or OFF
	local    bool // SET GLOBAL is refused
}

const secondsPerYear = 365 * 24 * 60 * 60

// variables is filled by init, since some are read from others.
var variables map[string]variable

func init() {
	variables = map[string]variable{
		"autocommit":               toggle(true),
		"character_set_client":     charset("binary"),
		"character_set_results":    charset("binary", "NULL"),
		"collation_connection":     {initial: types.NewText(types.UTF8Bin.String()), accept: acceptCollation},
		"foreign_key_checks":       toggle(true),
		"innodb_lock_wait_timeout": between(50, 1, 1<<30),
		"lock_wait_timeout":        between(secondsPerYear, 1, secondsPerYear),
		"max_execution_time":       between(0, 0, math.MaxUint32),
		"net_read_timeout":         between(30, 1, secondsPerYear),
		"net_write_timeout":        between(60, 1, secondsPerYear),
		"sql_mode":                 {initial: types.NewText(onlyFullGroupBy + "," + strictModes), accept: acceptModes},
		"sql_notes":                toggle(true),
		"sql_select_limit":         between(math.MaxUint64, 0, math.MaxUint64),
		"transaction_isolation":    {initial: types.NewText(repeatableRead), accept: acceptIsolation},
		"transaction_read_only":    toggle(false),
		"wait_timeout":             between(28800, 1, secondsPerYear),

		"character_set_connection": charset().computed(func(s *Session) types.Value { return types.NewText(s.facts.Collation.Charset()) }),
		"character_set_database":   fixedText("utf8mb4", "utf8", "utf8mb3", "binary").computed((*Session).fileCharset),
		"collation_database":       fixedText("utf8mb4_bin").computed(func(s *Session) types.Value { return types.NewText(s.databaseCollation().String()) }),
		"error_count":              number(0).computed(func(s *Session) types.Value { return types.NewInt(s.facts.Diagnostics.PreviousErrors) }),
		"last_insert_id":           number(0).computed(func(s *Session) types.Value { return types.NewUint(s.facts.LastInsertID) }),
		"warning_count":            number(0).computed(func(s *Session) types.Value { return types.NewInt(s.facts.Diagnostics.PreviousCount) }),

		// These permit shortcuts or quiet, and are honoured by doing as before.
		"group_concat_max_len":            between(64<<20, 4, math.MaxUint64),
		"information_schema_stats_expiry": between(0, 0, secondsPerYear),
		"interactive_timeout":             between(28800, 1, secondsPerYear),
		"sql_log_bin":                     toggle(true),
		"sql_warnings":                    toggle(false),
		"unique_checks":                   toggle(true),

		// These may be set only to what holds anyway.
		"auto_increment_increment":        fixed(types.NewInt(1)),
		"auto_increment_offset":           fixed(types.NewInt(1)),
		"character_set_filesystem":        fixedText("binary"),
		"character_set_server":            utf8Only(),
		"collation_server":                fixedText("utf8mb4_bin"),
		"completion_type":                 fixedText("NO_CHAIN", "0"),
		"cte_max_recursion_depth":         fixed(types.NewInt(1000)),
		"default_collation_for_utf8mb4":   fixedText("utf8mb4_bin"),
		"default_storage_engine":          fixedText("InnoDB"),
		"default_week_format":             fixed(types.NewInt(0)),
		"div_precision_increment":         fixed(types.NewInt(4)),
		"explicit_defaults_for_timestamp": fixedSwitch(true),
		"innodb_strict_mode":              fixedSwitch(true),
		"lc_messages":                     fixedText("en_US"),
		"lc_time_names":                   fixedText("en_US"),
		"max_error_count":                 fixed(types.NewInt(expr.MaxDiagnostics)),
		"max_statement_time":              fixed(types.NewInt(0), "0.0", "0.000000"),
		"profiling":                       fixedSwitch(false),
		"sql_auto_is_null":                fixedSwitch(false),
		"sql_big_selects":                 fixedSwitch(true),
		"sql_quote_show_create":           fixedSwitch(true),
		"sql_require_primary_key":         fixedSwitch(false),
		"sql_safe_updates":                fixedSwitch(false),
		"time_zone":                       fixedText("SYSTEM", "+00:00", "+0:00", "-00:00", "UTC", "GMT", "Etc/UTC"),

		"character_set_system":    text("utf8mb4"),
		"event_scheduler":         text("DISABLED"),
		"gtid_mode":               text("OFF"),
		"init_connect":            text(""),
		"innodb_read_only":        off,
		"license":                 text("MIT"),
		"log_bin":                 off,
		"lower_case_file_system":  off,
		"lower_case_table_names":  number(0),
		"max_allowed_packet":      number(64 << 20),
		"net_buffer_length":       number(16 << 10), // by which some clients size their own
		"performance_schema":      off,
		"protocol_version":        number(10),
		"query_cache_size":        number(0),
		"query_cache_type":        text("OFF"),
		"read_only":               off,
		"super_read_only":         off,
		"system_time_zone":        text("UTC"),
		"version":                 text(version),
		"version_comment":         text("Tacet"),
		"version_compile_machine": text(runtime.GOARCH),
		"version_compile_os":      text(runtime.GOOS),
	}
}

// The read-only variables.
var off = variable{initial: types.NewBool(false), isSwitch: true}

func text(s string) variable  { return variable{initial: types.NewText(s)} }
func number(n int64) variable { return variable{initial: types.NewInt(n)} }

func (v variable) computed(read func(*Session) types.Value) variable {
	v.read, v.local = read, true
	return v
}

// fileCharset is character_set_database. mysqlimport sets it to binary so that LOAD DATA converts nothing, which it never does.
func (s *Session) fileCharset() types.Value {
	if strings.EqualFold(s.system["character_set_database"].String(), "binary") {
		return types.NewText("binary")
	}
	return types.NewText(s.databaseCollation().Charset())
}

func (s *Session) databaseCollation() types.Collation {
	if d, err := s.db.catalog.Current().Database(s.facts.Database); err == nil {
		return d.Collation
	}
	return types.UTF8Bin
}

// synonyms are the older names of variables.
var synonyms = map[string]string{"identity": "last_insert_id", "tx_isolation": "transaction_isolation", "tx_read_only": "transaction_read_only"}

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
	defined, _ := s.db.globals.current()
	names := slices.AppendSeq(slices.Collect(maps.Keys(variables)), maps.Keys(defined))
	slices.Sort(names)
	scope := map[bool]string{true: "global."}[global]
	for _, name := range slices.Compact(names) {
		v, _ := s.variable(scope+name, true)
		text := v.String()
		if _, replaced := defined[name]; variables[name].isSwitch && !replaced {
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

func between(initial, least, most uint64) variable {
	return variable{initial: types.NewUint(initial), accept: func(name string, v types.Value) (types.Value, error) {
		if !v.Kind().IsInteger() || v.Sign() < 0 || uint64(v.Int()) < least || uint64(v.Int()) > most {
			return v, wrongSetting(name, v.String())
		}
		return types.NewUint(uint64(v.Int())), nil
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

func fixedText(initial string, equivalents ...string) variable {
	return fixed(types.NewText(initial), equivalents...)
}

func utf8Only() variable { return fixedText("utf8mb4", "utf8", "utf8mb3") }

// charset returns a character set of the connection. See checkCharsets for the narrow ones, which dumps name around views.
func charset(others ...string) variable {
	v := fixedText("utf8mb4", append(others, "utf8", "utf8mb3", "ascii", "latin1")...)
	v.local = true
	return v
}

func isNarrow(charset types.Value) bool {
	return strings.EqualFold(charset.String(), "ascii") || strings.EqualFold(charset.String(), "latin1")
}

func acceptCollation(name string, v types.Value) (types.Value, error) {
	c, ok := types.CollationNamed(v.String())
	if !ok || c == types.Binary {
		return v, sqlerr.Unsupported("%s = '%.64s'", name, v)
	}
	return types.NewText(c.String()), nil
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
