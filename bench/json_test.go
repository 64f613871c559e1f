package bench

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/internal/benchtest"
	"github.com/tacetdb/tacet/bench/internal/measure"
	"github.com/tacetdb/tacet/bench/internal/replay"
	"github.com/tacetdb/tacet/bench/internal/report"
)

// fill leaves no field so empty that JSON would omit it. Maps get the key KEY.
func fill(v reflect.Value) {
	switch kind := v.Kind(); {
	case !v.CanSet():
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(1, 0)))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case kind == reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i))
		}
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case kind == reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.ValueOf("KEY"), reflect.Zero(v.Type().Elem()))
	case kind == reflect.String:
		v.SetString("1")
	case kind == reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

// pin compares the fields of a T with those listed, by the path of their object.
func pin[T any](t *testing.T, objects map[string]string) {
	t.Helper()
	value := new(T)
	fill(reflect.ValueOf(value).Elem())
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	promised := map[string]bool{}
	for paths, keys := range objects {
		for path := range strings.SplitSeq(paths, " ") {
			for key := range strings.FieldsSeq(keys) {
				promised[strings.TrimPrefix(path+"."+key, ".")] = true
			}
		}
	}
	for _, field := range benchtest.Fields(t, text) {
		// The key of a run's rate is its workload's unit, which is empty here.
		if !promised[field] && !strings.HasSuffix(field, ".") {
			t.Errorf("%T has a new field %s: document it, and list it here for good", value, field)
		}
		delete(promised, field)
	}
	if len(promised) > 0 {
		t.Errorf("%T has lost %v", value, slices.Sorted(maps.Keys(promised)))
	}
}

func TestTheJSONOfWorkloadsKeepsItsNames(t *testing.T) {
	pin[measure.Report](t, map[string]string{
		"":                  "command created machine workload window_seconds setup server runs rounds peak_rss_bytes",
		"workload":          "summary scored unit settings",
		"workload.settings": "KEY",
		"setup": `data_bytes pool_bytes ssd_bytes policy ace_timing prefetch ssd_mode ssd_policy ssd_writes ssd_flush
			ssd_daily_writes_bytes emulate_disk emulate_ssd wal_on_disk sync direct_io`,
		"server": "address version",
		"runs rounds": `name speedup p50_ms p90_ms p99_ms max_ms timeline mean_ms seconds finished deadlocks consistent violations
			checkpoints ace_batch pool_hit_ratio ssd_hit_ratio ssd_fill ssd_dirty_at_start ssd_dirty_at_end ssd_absorbed ssd_destaged
			ssd_state ssd_failure disk ssd wal`,
		"runs.timeline rounds.timeline":                                 "step_seconds counts",
		"runs.mean_ms rounds.mean_ms":                                   "KEY",
		"runs.disk runs.ssd runs.wal rounds.disk rounds.ssd rounds.wal": "reads writes write_batches read_bytes written_bytes",
	})
	for want, w := range map[string]measure.Workload{
		"tpmC: clients seed shrink warehouses warmup": DefaultTPCC().workload(),
		"qpm: refreshes scale seed streams":           DefaultTPCH().workload(),
		"qpm: scale seed streams":                     DefaultERP().workload(),
	} {
		d := w.Describe()
		if got := d.Unit + ": " + strings.Join(slices.Sorted(maps.Keys(d.Settings)), " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// A page is what "bench report" and "bench compare" print, and what lies beside every HTML file.
func TestTheJSONOfPagesKeepsItsNames(t *testing.T) {
	const charts = "sections.charts"
	pin[report.Page](t, map[string]string{
		"":                        "format title summary command created machine setup warnings targets claims sections",
		"setup":                   "name value",
		"claims":                  "source statement published measured rule reproduced chart",
		"sections":                "id title text charts tables",
		"sections.tables":         "id title columns rows method",
		charts:                    "id title kind x y series grid marks method",
		charts + ".series":        "name twin_of points",
		charts + ".series.points": "x label samples",
		charts + ".grid":          "value columns rows cells",
		charts + ".marks":         "label value vertical",

		charts + ".x " + charts + ".y " + charts + ".grid.value": "label unit log",
		charts + ".method sections.tables.method":                "setup devices repeats command",
	})
	pin[Experiment](t, map[string]string{"": "name paper description"})
}

func TestTheJSONOfReplaysKeepsItsNames(t *testing.T) {
	pin[replay.Report](t, map[string]string{
		"":         "trace clock disk ssd device_model factor repeat stop_after runs",
		"trace":    "name accesses writes distinct_pages warning",
		"disk ssd": "kind name asymmetry write_concurrency dir direct_io",
		"runs": `name label pool_pages ace_batch ace_timing prefetch hits misses pool_hit_ratio ssd_hit_ratio pages_written pages_flushed
			write_batches write_waits prefetches prefetches_used prefetches_wasted clean_limit clean_limit_by_epoch disk what_if
			ssd_mode ssd_policy ssd_writes ssd_flush ssd_state ssd_slots ssd_cached_pages ssd_hits ssd_misses ssd_bypassed ssd_pages_written
			ssd_admissions ssd_refreshes ssd_absorbed ssd_destaged ssd_dropped ssd_errors cost seconds min_seconds max_seconds speedup`,
		"runs.disk":    "reads writes read_batches write_batches seeks",
		"runs.what_if": "pool_percent misses",
	})
}
