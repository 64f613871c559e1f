package main

import (
	"flag"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/engine"
)

// ofDatabase is the annotation of a flag that is an option of the database.
const ofDatabase = "database"

// addEngineFlags adds the options of a database, except for names that flags has already.
func addEngineFlags(flags *pflag.FlagSet, o *engine.Options) {
	o.Flags().VisitAll(func(option *flag.Flag) {
		if flags.Lookup(option.Name) == nil {
			f := pflag.PFlagFromGoFlag(option)
			f.Annotations = map[string][]string{ofDatabase: nil}
			flags.AddFlag(f)
		}
	})
	flags.SortFlags = false
}

// addValue adds a flag of a type that knows only the standard library's interface.
func addValue(flags *pflag.FlagSet, value flag.Value, name, usage string) {
	flags.AddGoFlag(&flag.Flag{Name: name, Value: value, Usage: usage})
}

func init() { cobra.AddTemplateFunc("listFlags", listFlags) }

// useListFlags makes listFlags write the help of root and of the commands below it.
func useListFlags(root *cobra.Command) {
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "listFlags .LocalFlags", 1))
}

// listFlags keeps a command's few flags apart from the many options of a database.
func listFlags(all *pflag.FlagSet) string {
	var own, database pflag.FlagSet
	all.VisitAll(func(f *pflag.Flag) {
		if _, ok := f.Annotations[ofDatabase]; ok {
			database.AddFlag(f)
		} else {
			own.AddFlag(f)
		}
	})
	text := own.FlagUsages()
	own.VisitAll(func(f *pflag.Flag) {
		// Only a switch that is on by default ever needs a value.
		if name, value := "--"+f.Name, "[=true|false]"; f.DefValue == "false" {
			text = strings.Replace(text, name+value, name+strings.Repeat(" ", len(value)), 1)
		}
	})
	if database.HasFlags() {
		text += "\nOptions of the database:\n" + database.FlagUsages()
	}
	return text
}
