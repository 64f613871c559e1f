package sql

import (
	"strings"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// settings are the variables of a session.
type settings struct {
	autocommit    bool
	isolation     storage.Isolation
	nextIsolation storage.Isolation // of the next transaction only
	lockTimeout   time.Duration
}

// variables has a setter for each name that SET accepts.
var variables = map[string]func(*settings, syntax.Setting) error{
	"autocommit":               setAutocommit,
	"innodb_lock_wait_timeout": setLockTimeout,
	"transaction_isolation":    setIsolation,
	"tx_isolation":             setIsolation,
	syntax.NextIsolation:       setIsolation,
}

// set applies all of the statement's settings or none.
func (s *Session) set(stmt *syntax.Set) error {
	changed := s.settings
	for _, setting := range stmt.Settings {
		setter := variables[setting.Name]
		if setter == nil {
			return sqlerr.Unsupported("the variable %s", setting.Name)
		}
		if setting.Name == syntax.NextIsolation && s.explicit {
			return sqlerr.InTransaction.New("Transaction characteristics can't be changed while a transaction is in progress")
		}
		if err := setter(&changed, setting); err != nil {
			return err
		}
	}
	commits := changed.autocommit && !s.autocommit
	if s.settings = changed; commits {
		return s.commit()
	}
	if s.tx != nil {
		s.tx.SetLockTimeout(s.lockTimeout)
	}
	return nil
}

func wrongSetting(to syntax.Setting) error {
	return sqlerr.WrongSetting.New("Variable '%s' can't be set to the value of '%.64s'", to.Name, to.Value)
}

func setAutocommit(s *settings, to syntax.Setting) error {
	switch strings.ToUpper(to.Value.String()) {
	case "1", "ON":
		s.autocommit = true
	case "0", "OFF":
		s.autocommit = false
	default:
		return wrongSetting(to)
	}
	return nil
}

func setLockTimeout(s *settings, to syntax.Setting) error {
	seconds := to.Value.Int()
	if to.Value.Kind() != types.Int || seconds < 1 || seconds > 1<<30 {
		return wrongSetting(to)
	}
	s.lockTimeout = time.Duration(seconds) * time.Second
	return nil
}

func setIsolation(s *settings, to syntax.Setting) error {
	switch level := strings.ToUpper(to.Value.String()); level {
	case "REPEATABLE-READ":
		s.nextIsolation = storage.RepeatableRead
	case "READ-COMMITTED":
		s.nextIsolation = storage.ReadCommitted
	case "READ-UNCOMMITTED", "SERIALIZABLE":
		return sqlerr.Unsupported("the isolation level %s", level)
	default:
		return wrongSetting(to)
	}
	if to.Name != syntax.NextIsolation {
		s.isolation = s.nextIsolation
	}
	return nil
}
