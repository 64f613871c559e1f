package main

import (
	"runtime/debug"
	"strings"
	"testing"
)

func TestVersionOfEachKindOfBuild(t *testing.T) {
	const hash, short = "c3ab8341f2e0aa7d5b6c90817263544536271809", "c3ab8341f2e0"
	for _, c := range []struct{ name, version, modified, wantVersion, wantCommit string }{
		{"without a module", "", "", "(devel)", "not recorded"},
		{"without git", "(devel)", "", "(devel)", "not recorded"},
		{"a tagged checkout", "v1.0.0", "false", "v1.0.0", hash},
		{"an edited checkout", "v1.0.0+dirty", "true", "v1.0.0+dirty", hash + ", modified"},
		{"installed by tag", "v1.0.0-rc.1", "", "v1.0.0-rc.1", "not recorded"},
		{"installed before any tag", "v0.0.0-20261224182730-" + short, "", "v0.0.0-20261224182730-" + short, short},
		{"installed after a tag", "v1.0.1-0.20261224182730-" + short, "", "v1.0.1-0.20261224182730-" + short, short},
	} {
		info := &debug.BuildInfo{Main: debug.Module{Version: c.version}}
		if c.modified != "" {
			info.Settings = []debug.BuildSetting{{Key: "vcs.revision", Value: hash}, {Key: "vcs.modified", Value: c.modified}}
		}
		if got := describeBuild(info).String(); !strings.HasPrefix(got, c.wantVersion+"\nCommit           "+c.wantCommit+"\n") {
			t.Errorf("%s:\n%s", c.name, got)
		}
	}
}

func TestVersionFlagAgreesWithTheCommand(t *testing.T) {
	var flag, command strings.Builder
	run(t.Context(), []string{"--version"}, nil, &flag, nil)
	run(t.Context(), []string{"version"}, nil, &command, nil)
	if flag.String() != command.String() || !strings.HasPrefix(flag.String(), "tacet version ") {
		t.Errorf("--version prints\n%sbut the command\n%s", &flag, &command)
	}
}
