package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// A tool is a program that a flag of its name can point to.
type tool struct{ name, usualDir, install string }

var (
	tacetTool      = tool{name: "tacet", install: "go build ./cmd/tacet"}
	goTPC          = tool{"go-tpc", "../../bin", "go install github.com/pingcap/go-tpc/cmd/go-tpc@v1.0.7"}
	slowdisk       = tool{"slowdisk", "../../bin", "a FUSE volume that does what docs/peers.md describes"}
	mariadbd       = tool{"mariadbd", "/usr/sbin", "apt install mariadb-server-core"}
	mariadbInstall = tool{"mariadb-install-db", "/usr/bin", "apt install mariadb-server-core"}
	sysbench       = tool{"sysbench", "/usr/bin", "apt install sysbench"}
	postgres       = tool{"postgres", "/usr/lib/postgresql/15/bin", "apt install postgresql-15"}
	fio            = tool{"fio", "/usr/bin", "apt install fio"}

	tools = []tool{tacetTool, goTPC, slowdisk, mariadbd, mariadbInstall, sysbench, postgres, fio}
)

func (t tool) source() string {
	if t == tacetTool {
		return "built from the checkout"
	}
	return "on PATH, or in " + t.usualDir
}

func (t tool) find(given string) (string, error) {
	path, err := exec.LookPath(cmp.Or(given, t.name))
	if err != nil && given == "" {
		path, err = exec.LookPath(filepath.Join(t.usualDir, t.name))
	}
	if err != nil {
		return "", fmt.Errorf("%s is missing: install it (%s), or give its path with --%s", cmp.Or(given, t.name), t.install, t.name)
	}
	return filepath.Abs(path)
}

// A harness is one invocation: its programs, and its place on the disk.
type harness struct {
	*options
	programs map[tool]string
	// home has the kept data sets, and scratch what one row needs.
	home, scratch string
	lock          *os.File
	password      string
	// slowResults are shared by the rows on the slow volume.
	slowResults map[string]*result

	progress io.Writer
	began    time.Time
	row      string
}

// newHarness finds all programs first, so that none is missed after minutes of work.
func newHarness(ctx context.Context, o *options, progress io.Writer) (h *harness, err error) {
	h = &harness{options: o, programs: map[tool]string{}, password: rand.Text(), progress: progress, began: time.Now(), row: "setup"}
	if h.home, err = filepath.Abs(filepath.Join(o.dir, "tacet-peers")); err != nil {
		return nil, err
	}
	h.scratch = filepath.Join(h.home, "scratch")
	build := false
	for _, r := range o.rows {
		for _, t := range r.needs {
			if t == tacetTool && *o.paths[t] == "" {
				build, h.programs[t] = true, filepath.Join(h.home, "tacet")
			} else if h.programs[t], err = t.find(*o.paths[t]); err != nil {
				return nil, err
			}
		}
	}
	if err := os.MkdirAll(h.home, 0o755); err != nil {
		return nil, err
	}
	if h.lock, err = os.Open(h.home); err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(h.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("another run is using %s: %w", o.dir, err), h.lock.Close())
	}
	if build {
		h.say("building tacet")
		if _, err := output(command(ctx, "go", "build", "-C", "../..", "-o", h.programs[tacetTool], "./cmd/tacet")); err != nil {
			return nil, errors.Join(fmt.Errorf("run in bench/peers, or give --tacet: %w", err), h.close())
		}
	}
	return h, nil
}

func (h *harness) close() error { return errors.Join(os.RemoveAll(h.scratch), h.lock.Close()) }

func (h *harness) clearScratch() error {
	return errors.Join(os.RemoveAll(h.scratch), os.Mkdir(h.scratch, 0o755))
}

func (h *harness) say(format string, args ...any) {
	elapsed := int(time.Since(h.began).Seconds())
	fmt.Fprintf(h.progress, "%2d:%02d %s: %s\n", elapsed/60, elapsed%60, h.row, fmt.Sprintf(format, args...))
}

// dataSet returns a directory that is filled once, and gets its name only when it is whole.
func (h *harness) dataSet(name string, fill func(dir string) error) (string, error) {
	kept, partial := filepath.Join(h.home, name), filepath.Join(h.scratch, name)
	if _, err := os.Stat(kept); err == nil {
		return kept, nil
	}
	h.say("preparing %s", name)
	if err := fill(partial); err != nil {
		return "", fmt.Errorf("prepare %s: %w", name, err)
	}
	syscall.Sync()
	return kept, os.Rename(partial, kept)
}

// copyData leaves no holes, which would make the first write to each block of a log slow, and nothing for the kernel to write later.
func copyData(ctx context.Context, from, to string) error {
	_, err := output(command(ctx, "cp", "-a", "--sparse=never", from, to))
	syscall.Sync()
	return err
}

// command returns a child that ends with ctx or with this process. It has a process group
// of its own, so that Ctrl-C does not take a volume away from under its server.
func command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

func output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.CombinedOutput()
	return string(out), childError(cmd, err, string(out))
}

// childError adds the last of what a child wrote.
func childError(cmd *exec.Cmd, err error, written string) error {
	const shown = 1000
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, strings.TrimSpace(written[max(len(written)-shown, 0):]))
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
