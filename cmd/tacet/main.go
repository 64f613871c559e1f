// Command tacet is Tacet's SQL shell, server, importer and benchmark. See "tacet --help".
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

const (
	exitDone = iota
	exitFailed
	exitUsage
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)   // a second signal ends the process at once
	signal.Ignore(syscall.SIGPIPE) // a closed pipe is an error like any other, and cleans up
	paceCollector()
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// failure marks an error of the work itself. Every other error is one of usage.
type failure struct{ error }

func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

func rootCommand() *cobra.Command {
	root := group(&cobra.Command{
		Use:   "tacet",
		Short: "A small SQL engine for data on slow storage, with an SSD as a second bufferpool",
		Example: `  tacet shell ./shop
  tacet serve ./shop
  tacet import ./shop item items.csv
  tacet backup ./shop ./copy
  tacet check ./copy
  tacet calibrate ./shop
  tacet explore
  tacet bench tpcc`,
		Version:       thisBuild().String(),
		SilenceErrors: true, SilenceUsage: true,
	}, shellCommand(), serveCommand(), importCommand(), checkCommand(), backupCommand(), calibrateCommand(),
		benchCommand(), traceCommand(), exploreCommand(), versionCommand())
	root.Flags().Bool("version", false, "print what tacet version prints") // or cobra would take -v for it
	useListFlags(root)
	return root
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) (status int) {
	root := rootCommand()
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case !errors.As(err, new(failure)):
		fmt.Fprintf(stderr, "tacet: %v\nRun '%s --help' for usage.\n", err, cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil:
		fmt.Fprintln(stderr, "tacet: interrupted:", err)
	default:
		fmt.Fprintln(stderr, "tacet:", err)
	}
	return exitFailed
}

// group makes cmd a command that only leads to others, and is bad usage on its own.
func group(cmd *cobra.Command, members ...*cobra.Command) *cobra.Command {
	cmd.AddCommand(members...)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cmd.PrintErrln(cmd.UsageString())
		return errors.New("a command is missing")
	}
	return cmd
}

func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
