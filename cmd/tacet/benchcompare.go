package main

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench"
)

func compareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare A B",
		Short: "Compare two saved runs or reports: each a page, its JSON, or the output of --json",
		Example: `  tacet bench tpcc --out before.html
  tacet bench tpcc --out after.html --policy arc
  tacet bench compare before.html after.html --out change.html`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("give two arguments: the saved runs to compare")
			}
			return nil
		},
	}
	page := newPageFile(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := page.choose(true); err != nil {
			return failed(err)
		}
		difference, err := bench.Compare(args[0], args[1], commandLine(cmd))
		if err != nil {
			return failed(err)
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), difference)
		return failed(errors.Join(err, page.save(difference.SavePage, cmd.OutOrStdout())))
	}
	return cmd
}

// pageFile is the flag --out.
type pageFile struct {
	cmd  *cobra.Command
	path string
}

const noPage = "none"

func newPageFile(cmd *cobra.Command) *pageFile {
	p := &pageFile{cmd: cmd}
	cmd.Flags().StringVar(&p.path, "out", "", fmt.Sprintf(
		"`file` for the page of charts, with JSON and CSV beside it, or %s (default tacet-%s-DATE-TIME.html)", noPage, cmd.Name()))
	return p
}

// choose settles the path before the work starts. A default that cannot be written does not stop the work.
func (p *pageFile) choose(byDefault bool) error {
	switch {
	case p.path == noPage:
	case p.cmd.Flags().Changed("out"):
		return bench.CheckPagePath(p.path)
	case !byDefault:
		p.path = noPage
	default:
		p.path = fmt.Sprintf("tacet-%s-%s.html", p.cmd.Name(), time.Now().Format("20060102-150405"))
		if err := bench.CheckPagePath(p.path); err != nil {
			p.cmd.PrintErrf("tacet: %v; going on without one (see --out)\n", err)
			p.path = noPage
		}
	}
	return nil
}

func (p *pageFile) save(write func(path string) error, note io.Writer) error {
	if p.path == noPage {
		return nil
	}
	if err := write(p.path); err != nil {
		return err
	}
	_, err := fmt.Fprintf(note, "\nThe charts are in %s, with JSON and CSV beside it.\n", p.path)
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
