package main

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"runtime/pprof"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench"
)

// benchOutput is the flags --out and --json, which say where a result goes.
type benchOutput struct {
	cmd  *cobra.Command
	page string
	json bool
}

const noPage = "none"

// newBenchOutput takes the default page. Without one, a page is named by its time, and --json goes without.
func newBenchOutput(cmd *cobra.Command, page string) *benchOutput {
	o := &benchOutput{cmd: cmd}
	pageUsage, jsonUsage := "`file` for the page of charts, with JSON and CSV beside it, or "+noPage, "print the result as one JSON object"
	if page == "" {
		pageUsage += " (default tacet-" + cmd.Name() + "-DATE-TIME.html)"
		jsonUsage += ", and write a page only if --out asks"
	}
	cmd.Flags().StringVarP(&o.page, "out", "o", page, pageUsage)
	cmd.Flags().BoolVar(&o.json, "json", false, jsonUsage)
	return o
}

// choosePage settles the path before the work starts. A name by time that cannot be written does not stop the work.
func (o *benchOutput) choosePage() error {
	switch {
	case o.page == noPage:
	case o.page != "" || o.cmd.Flags().Changed("out"):
		return bench.CheckPagePath(o.page)
	case o.json:
		o.page = noPage
	default:
		o.page = fmt.Sprintf("tacet-%s-%s.html", o.cmd.Name(), time.Now().Format("20060102-150405"))
		if err := bench.CheckPagePath(o.page); err != nil {
			o.cmd.PrintErrf("tacet: %v; going on without one (see --out)\n", err)
			o.page = noPage
		}
	}
	return nil
}

// show prints and saves what work finds, even if it also fails.
func (o *benchOutput) show(work func() (*bench.Result, error)) error {
	if err := o.choosePage(); err != nil {
		return failed(err)
	}
	result, err := work()
	if result == nil {
		return failed(err)
	}
	err = errors.Join(err, printResult(o.cmd, result, o.json))
	if o.page == noPage {
		return failed(err)
	}
	saveErr := result.SavePage(o.page)
	if saveErr == nil {
		o.cmd.PrintErrf("\nThe charts are in %s, with JSON and CSV beside it.\n", o.page)
	}
	return failed(errors.Join(err, saveErr))
}

func printResult(cmd *cobra.Command, result fmt.Stringer, asJSON bool) error {
	if asJSON {
		return printJSON(cmd.OutOrStdout(), result)
	}
	_, err := fmt.Fprint(cmd.OutOrStdout(), result)
	return err
}

// commandLine repeats cmd in a POSIX shell, without the flags that only direct its output.
func commandLine(cmd *cobra.Command) string {
	words := []string{cmd.CommandPath()}
	for _, arg := range cmd.Flags().Args() {
		words = append(words, shellWord(arg))
	}
	cmd.Flags().Visit(func(f *pflag.Flag) {
		value := f.Value.String()
		if list, ok := f.Value.(pflag.SliceValue); ok {
			value = strings.Join(list.GetSlice(), ",")
		}
		switch {
		case f.Name == "out" || f.Name == "json" || f.Name == "cpuprofile":
		case f.Name == "dsn":
			words = append(words, `--dsn "$DSN"`) // it may hold a password, and pages get passed around
		case f.NoOptDefVal == "":
			words = append(words, "--"+f.Name, shellWord(value))
		case f.NoOptDefVal == value:
			words = append(words, "--"+f.Name)
		default:
			words = append(words, "--"+f.Name+"="+shellWord(value))
		}
	})
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w%+,./:=@-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func startCPUProfile(path string) (stop func() error, err error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return file.Close()
	}, nil
}
