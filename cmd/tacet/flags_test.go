package main

import (
	"cmp"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/internal/promise"
)

func eachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, member := range cmd.Commands() {
		eachCommand(member, visit)
	}
}

var plainType = regexp.MustCompile(`^(bool|duration|string|u?int\d*|float\d+)(Slice|Array)?$`)

// flagType is string for a flag that parses its own text, whose Go type is not the user's concern.
func flagType(f *pflag.Flag) string { return cmp.Or(plainType.FindString(f.Value.Type()), "string") }

func TestPromisedFlags(t *testing.T) {
	var lines []string
	eachCommand(rootCommand(), func(cmd *cobra.Command) {
		path := cmd.CommandPath()
		lines = append(lines, path+strings.TrimPrefix(cmd.Use, cmd.Name()))
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if lines = append(lines, path+" --"+f.Name+" "+flagType(f)); f.Shorthand != "" {
				lines = append(lines, path+" -"+f.Shorthand+" = --"+f.Name)
			}
		})
	})
	// Package bench pins its own JSON, and that of check is an exported type's.
	for command, report := range map[string]reflect.Type{"version": reflect.TypeFor[build](), "calibrate": reflect.TypeFor[calibrationReport]()} {
		for _, f := range reflect.VisibleFields(report) {
			if key := f.Tag.Get("json"); key != "" {
				lines = append(lines, "tacet "+command+" --json prints "+key+" "+f.Type.Kind().String())
			}
		}
	}
	promise.Check(t, "../../api/commands.txt", lines)
}

func TestEveryCommandHasExamplesWithRealFlags(t *testing.T) {
	root := rootCommand()
	eachCommand(root, func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for _, example := range strings.FieldsFunc(cmd.Example, func(c rune) bool { return strings.ContainsRune("\n|&;", c) }) {
			words := strings.Fields(example)
			at := slices.Index(words, "tacet")
			if at < 0 {
				continue
			}
			target, args, err := rootCommand().Find(words[at+1:])
			if err == nil {
				target.InitDefaultHelpFlag()
				err = target.ParseFlags(args)
			}
			if err != nil {
				t.Errorf("%s: %v", example, err)
			}
		}
	})
}
