package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/engine"
)

func calibrate(ctx context.Context, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(ctx, append([]string{"calibrate", "--size", "4MiB", "--duration", "1ms"}, args...), nil, &out, &errs)
	return status, out.String(), errs.String()
}

func TestCalibrateTouchesNothing(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "precious")
	if err := os.WriteFile(file, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	if status, out, errs := calibrate(interrupted, dir); status != exitFailed || out != "" || !strings.Contains(errs, "interrupted") {
		t.Errorf("interrupted: status %d\n%s%s", status, out, errs)
	}
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{dir}, exitDone, "< knee"},
		{[]string{file}, exitDone, "real, under"},
		{[]string{file + "2", "--emulate-disk", "sata"}, exitDone, "emulated (sata)"},
		{[]string{filepath.Join(dir, "no", "such")}, exitFailed, "no"},
		{nil, exitUsage, "one argument"},
		{[]string{dir, "--size", "1MiB"}, exitUsage, "minimum of 4MiB"},
		{[]string{dir, "--duration", "0s"}, exitUsage, "not positive"},
		{[]string{dir, "--emulate-disk", "tape"}, exitUsage, "hdd, striped"},
	} {
		if status, out, errs := calibrate(t.Context(), c.args...); status != c.status || !strings.Contains(out+errs, c.want) {
			t.Errorf("%v: status %d\n%s%s", c.args, status, out, errs)
		}
	}
	left, _ := os.ReadDir(dir)
	if text, _ := os.ReadFile(file); len(left) != 1 || string(text) != "mine" {
		t.Errorf("left %v, and %q in the file", left, text)
	}
}

func TestCalibrateADatabase(t *testing.T) {
	dir := t.TempDir()
	open := func() engine.Devices {
		e, err := engine.Open(dir, engine.Options{Pool: engine.MiB})
		if err != nil {
			t.Fatal(err)
		}
		defer e.Close()
		d, _ := e.Devices(t.Context())
		return d
	}
	open()
	var r calibrationReport
	for _, emulate := range []string{"sata", notEmulated} {
		_, out, errs := calibrate(t.Context(), dir, "--json", "--emulate-disk", emulate)
		if err := json.Unmarshal([]byte(out), &r); err != nil || r.Kept != (r.Direct && emulate == notEmulated) {
			t.Fatalf("%v\n%s%s", err, out, errs)
		}
	}
	if got := open().Disk; r.Kept && got != r.Profile() {
		t.Errorf("the database uses %+v, want %+v", got, r.Profile())
	}
}
