package bench

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// These are the values that only a program can give.
func TestOptionsAreValidated(t *testing.T) {
	if err := errors.Join(DefaultTPCC().Validate(), DefaultTPCH().Validate(), DefaultERP().Validate(), ReplayOptions{}.Validate()); err != nil {
		t.Error(err)
	}
	tpcc := func(change func(*TPCCOptions)) error {
		o := DefaultTPCC()
		change(&o)
		_, err := TPCC(t.Context(), o)
		return err
	}
	for _, c := range []struct {
		err  error
		want string
	}{
		{tpcc(func(o *TPCCOptions) { o.Pool = Budget{} }), "share of the data"},
		{tpcc(func(o *TPCCOptions) { o.SSDSize.Percent = math.NaN() }), "share of the data"},
		{tpcc(func(o *TPCCOptions) { o.Configs = nil }), "no configuration"},
		{tpcc(func(o *TPCCOptions) { o.Warmup = new(-1) }), "warm-up"},
		{TraceOptions{}.Validate(), "skew"},
		{ReplayOptions{Lists: map[string][]string{"sync": {"off"}}}.Validate(), "takes no list"},
		{ReplayOptions{Lists: map[string][]string{"policy": nil}}.Validate(), "empty"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want %s", c.err, c.want)
		}
	}
}

func TestPrintedPagesCanBeCompared(t *testing.T) {
	axis, page := report.Axis{Label: "Time", Unit: "s"}, report.NewPage("A report", "tacet bench report")
	page.Sections = []report.Section{{ID: "s", Title: "Section", Charts: []report.Chart{{
		ID: "c", Title: "Chart", Kind: report.Lines, X: axis, Y: axis, Method: report.Method{Setup: "-", Devices: "-", Repeats: "-", Command: "-"},
		Series: []report.Series{{Name: "lru", Points: []report.Point{{X: 1, Samples: report.Samples{2}}}}},
	}}}}
	path := filepath.Join(t.TempDir(), "printed.json")
	var printed json.Marshaler = page
	for range 2 { // a report, and then a comparison
		text, err := json.MarshalIndent(printed, "", "  ")
		if err := errors.Join(err, os.WriteFile(path, text, 0o600)); err != nil {
			t.Fatal(err)
		}
		result, err := Compare(CompareOptions{A: path, B: path})
		if err != nil || !strings.Contains(result.String(), "1.00x") {
			t.Fatal(result, err)
		}
		printed = result
	}
}
