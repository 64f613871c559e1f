package main

import (
	"cmp"
	"fmt"
	"regexp"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/internal/format"
)

// build is what "tacet version" prints.
type build struct {
	Version        string `json:"version"`
	Commit         string `json:"commit"` // empty if the build did not record it
	Modified       bool   `json:"modified"`
	GoVersion      string `json:"go_version"`
	Platform       string `json:"platform"`
	DatabaseFormat int    `json:"database_format"`
}

func versionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version, how it was built, and the database format that it reads",
		Example: "  tacet version --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if asJSON {
				return failed(printJSON(cmd.OutOrStdout(), thisBuild()))
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "tacet version", thisBuild())
			return failed(err)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func thisBuild() build {
	info, _ := debug.ReadBuildInfo()
	return describeBuild(cmp.Or(info, new(debug.BuildInfo)))
}

// pseudoVersion matches the version that Go gives to a commit without a tag, which ends in its hash.
var pseudoVersion = regexp.MustCompile(`[-.]\d{14}-([0-9a-f]{12})$`)

// describeBuild takes the commit from the settings, which only a build in a checkout
// has, or else from the version, which is all that "go install module@version" records.
func describeBuild(info *debug.BuildInfo) build {
	b := build{
		Version:        cmp.Or(info.Main.Version, "(devel)"),
		GoVersion:      runtime.Version(),
		Platform:       runtime.GOOS + "/" + runtime.GOARCH,
		DatabaseFormat: format.Number,
	}
	if match := pseudoVersion.FindStringSubmatch(b.Version); match != nil {
		b.Commit = match[1]
	}
	for _, s := range info.Settings {
		switch s.Key {
		case "vcs.revision":
			b.Commit = s.Value
		case "vcs.modified":
			b.Modified = s.Value == "true"
		}
	}
	return b
}

func (b build) String() string {
	commit := cmp.Or(b.Commit, "not recorded")
	if b.Modified {
		commit += ", modified"
	}
	return fmt.Sprintf("%s\nCommit           %s\nGo               %s\nPlatform         %s\nDatabase format  %d",
		b.Version, commit, b.GoVersion, b.Platform, b.DatabaseFormat)
}
