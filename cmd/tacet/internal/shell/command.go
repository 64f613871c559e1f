package shell

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

// A command is a line that the shell answers itself.
type command struct {
	names    []string
	argument string // for the help; empty if it takes none
	help     string
	run      func(*conversation, invocation) error
}

type invocation struct {
	ctx      context.Context
	argument string
	split    *splitter
}

// commands is a function, because some of them use the list.
func commands() []command {
	return []command{
		{[]string{`\format`}, "NAME", "print results as table, tsv, csv or json", (*conversation).setFormat},
		{[]string{`\timing`}, "on|off", "show how long each statement takes", (*conversation).setTiming},
		{[]string{`\stats`}, "", "show the counters of the bufferpool, the SSD tier and the devices", (*conversation).showStats},
		{[]string{"source", `\.`}, "FILE", "run a script, up to its first error", (*conversation).source},
		{[]string{"delimiter"}, "TEXT", "end statements with this, not with a semicolon", (*conversation).setDelimiter},
		{[]string{`\help`, "help", `\h`, `\?`}, "", "show this text", (*conversation).showHelp},
		{[]string{"exit", "quit", `\q`}, "", "leave", func(*conversation, invocation) error { return errQuit }},
	}
}

// command returns the command that line is, if any. One can only stand between statements.
func (s *splitter) command(line string) (_ *command, argument string) {
	if !s.idle() {
		return nil, ""
	}
	name := strings.TrimSpace(line)
	if i := strings.IndexAny(name, " \t"); i > 0 {
		name, argument = name[:i], strings.TrimSpace(name[i:])
	}
	if name = strings.TrimRight(name, ";"); name == "" || name == `\G` || name == `\g` || name == `\c` {
		return nil, ""
	}
	if !strings.EqualFold(name, "delimiter") {
		argument = strings.TrimRight(argument, "; \t")
	}
	run := func(*conversation, invocation) error {
		return fmt.Errorf(`there is no command %s; \help lists them`, name)
	}
	for _, c := range commands() {
		if !slices.ContainsFunc(c.names, func(n string) bool { return strings.EqualFold(n, name) }) {
			continue
		}
		if (c.argument == "") != (argument == "") {
			c.run = func(*conversation, invocation) error {
				return errors.New(strings.TrimSpace("usage: " + name + " " + c.argument))
			}
		}
		return &c, argument
	}
	if strings.EqualFold(name, "use") && argument != "" && !strings.ContainsAny(line, ";\\") { // as in mysql, it needs no delimiter
		run = func(c *conversation, in invocation) error { return c.run(in.ctx, statement{text: line}) }
	} else if name[0] != '\\' {
		return nil, ""
	}
	return &command{run: run}, argument
}

func (c *conversation) setFormat(in invocation) error {
	return c.Format.Set(strings.ToLower(in.argument))
}

func (c *conversation) setTiming(in invocation) error {
	on := strings.EqualFold(in.argument, "on")
	if !on && !strings.EqualFold(in.argument, "off") {
		return errors.New(`usage: \timing on|off`)
	}
	c.timing = on
	return nil
}

func (*conversation) setDelimiter(in invocation) error {
	in.split.delimiter = strings.Fields(in.argument)[0]
	return nil
}

// maxDepth ends a script that runs itself.
const maxDepth = 16

func (c *conversation) source(in invocation) error {
	if c.depth == maxDepth {
		return fmt.Errorf("scripts nest deeper than %d levels", maxDepth)
	}
	path := strings.Trim(in.argument, `'"`)
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	c.depth++
	defer func() { c.depth-- }()
	if err := c.runScript(in.ctx, file); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

const helpOnStatements = `A statement may span lines. End it with ; to run it, with \G to see each row as a list,
or with \c to drop it. SHOW TABLES and DESCRIBE name tell what there is.

`

const helpOnKeys = `
  Tab              complete a keyword, a table or a column
  Up, Down, Ctrl-R recall and search earlier statements
  Ctrl-C           cancel the running statement or the one being typed; a transaction stays open
  Ctrl-D           leave
`

func (c *conversation) showHelp(invocation) error {
	text := helpOnStatements
	for _, command := range commands() {
		text += fmt.Sprintf("  %-16s %s\n", command.names[0]+" "+command.argument, command.help)
	}
	_, err := fmt.Fprint(c.Out, text+helpOnKeys)
	return err
}
