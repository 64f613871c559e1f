package info

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Process is a session, as others see it.
type Process struct {
	ID                   uint64
	User, Host, Database string
	Statement            string // empty between statements
	Killed               bool
	Time                 time.Duration // since the statement began or ended
}

var processList = relation{"#ID USER HOST =DB COMMAND #TIME STATE INFO", func(s *Source, add addRow) error {
	length := 65535
	if s.Show != nil && !s.Show.Full {
		length = 100
	}
	for _, p := range s.Processes() {
		runs, text := p.Statement != "", strings.ToValidUTF8(fmt.Sprintf("%.*s", length, p.Statement), "?")
		add(p.ID, p.User, p.Host, choose(p.Database != "", p.Database, nil), choose(p.Killed, "Killed", choose(runs, "Query", "Sleep")),
			int64(max(p.Time, 0)/time.Second), choose(runs, "executing", ""), choose(runs, text, nil))
	}
	return nil
}}

func pairs(list func(*Source) [][2]string) relation {
	return relation{"VARIABLE_NAME VALUE", func(s *Source, add addRow) error {
		for _, pair := range list(s) {
			add(pair[0], pair[1])
		}
		return nil
	}}
}

func warnings(s *Source, add addRow) error {
	for _, d := range s.Session.Diagnostics.Kept() {
		if !s.Show.Errors || d.Level == "Error" {
			add(d.Level, d.Code, strings.ToValidUTF8(d.Message, "?"))
		}
	}
	return nil
}

func warningCount(s *Source, add addRow) error {
	add(choose(s.Show.Errors, s.Session.Diagnostics.Errors(), s.Session.Diagnostics.Count()))
	return nil
}

// grants says that whoever has a session may do anything.
func grants(s *Source, add addRow) error {
	at := strings.LastIndexByte(s.Session.User, '@')
	add("GRANT ALL PRIVILEGES ON *.* TO " + syntax.QuoteName(s.Session.User[:at]) + "@" + syntax.QuoteName(cmp.Or(s.Session.User[at+1:], "%")))
	return nil
}
