package engine

import (
	"errors"
	"strings"

	"github.com/tacetdb/tacet/sql"
)

// defineTierVariables offers the tier's options to SET GLOBAL, with underscores in their names.
func (e *Engine) defineTierVariables() {
	for option, get := range map[string]func(tierSettings) sql.Value{
		"ssd":              func(t tierSettings) sql.Value { return sql.Text(t.file) },
		"ssd-size":         func(t tierSettings) sql.Value { return sql.Int(int64(max(t.size, 0))) },
		"ssd-mode":         func(t tierSettings) sql.Value { return sql.Text(t.Mode) },
		"ssd-policy":       func(t tierSettings) sql.Value { return sql.Text(t.Policy) },
		"ssd-writes":       func(t tierSettings) sql.Value { return sql.Text(t.Writes) },
		"ssd-flush":        func(t tierSettings) sql.Value { return sql.Text(t.Flush) },
		"ssd-daily-writes": func(t tierSettings) sql.Value { return sql.Int(t.DailyWriteBytes) },
	} {
		e.sql.Define(strings.ReplaceAll(option, "-", "_"), sql.Global{
			Get: func() sql.Value { return get(e.tier.current().tierInForce()) },
			Set: func(v sql.Value) error { return e.setTierVariable(option, v) },
		})
	}
}

func (e *Engine) setTierVariable(option string, v sql.Value) (err error) {
	e.tier.changing.Lock()
	defer e.tier.changing.Unlock()
	o, text := e.tier.current(), v.String()
	switch {
	case v.Kind() == sql.KindNull:
		err = errors.New("it cannot be NULL")
	case option == "ssd":
		err = o.setFile(text, e.tier.permitted)
	case option == "ssd-size" && text == "0": // as it is read
		o.SSDSize = SSDOff
	case option == "ssd-daily-writes" && text == "0":
		o.SSDDailyWrites = 0
	default:
		err = o.Flags().Set(option, strings.ToLower(text))
	}
	if err != nil {
		return err
	}
	return e.changeTier(o, option == "ssd" || option == "ssd-size")
}

// setFile keeps a statement, which may come from the network, from choosing a path.
func (o *Options) setFile(file, permitted string) error {
	switch {
	case file == "":
	case permitted == "":
		return errors.New("SQL cannot name a file; start with the option ssd, and with ssd-size off to attach it later")
	case file != permitted:
		return errors.New("SQL can name only '' or the file that was given as the option ssd")
	case o.SSDSize == SSDOff:
		o.SSDSize = 0
	}
	o.SSD = file
	return nil
}
