package engine

import (
	"flag"
	"reflect"
	"strings"
	"testing"
)

func TestSizes(t *testing.T) {
	for text, want := range map[string]Size{
		"64MiB": 64 << 20, "1G": 1 << 30, "512kb": 512 << 10, "1.5g": 3 << 29, "2 TB": 2 << 40, "8192": 8192, "10B": 10,
	} {
		var got Size
		if err := got.Set(text); err != nil || got != want {
			t.Errorf("%s is %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "M", "-1M", "1X", "1iB", "1e6", "5%", "1.M", "99999999999T"} {
		if err := new(Size).Set(text); err == nil {
			t.Errorf("accepted %q", text)
		}
	}
	for size, want := range map[Size]string{0: "0B", 1023: "1023B", 64 * MiB: "64MiB", 1536 * MiB: "1.5GiB"} {
		if got := size.String(); got != want {
			t.Errorf("%d prints as %s, want %s", size, got, want)
		}
	}
}

func TestDSN(t *testing.T) {
	for dsn, want := range map[string]struct {
		dir     string
		options Options
	}{
		"a b":                           {"a b", Options{}},
		"why?/db?":                      {"why?/db", Options{}},
		"d?ace=off&sync=off&policy=lru": {"d", Options{ACE: 1, Sync: "off", Policy: "lru"}},
		"d?policy=cflru:window=33&ace-timing=demand&prefetch=history&trace=t.gz": {
			"d", Options{Policy: "cflru:window=33", ACETiming: "demand", Prefetch: "history", Trace: "t.gz"},
		},
		"d?ace=8&ace=auto&sync=full":         {"d", Options{Sync: "full"}},
		"d?pool=1M&work-mem=2M&wal-dir=/log": {"d", Options{Pool: MiB, WorkMem: 2 * MiB, WALDir: "/log"}},
		"d?checkpoint-every=1G&ace=8":        {"d", Options{CheckpointEvery: GiB, ACE: 8}},
		"d?ssd=/a+b%26c&ssd-size=1G&ssd-mode=write-through&ssd-policy=tac&emulate-disk=hdd&emulate-ssd=sata": {
			"d", Options{SSD: "/a+b&c", SSDMode: "write-through", SSDPolicy: "tac", SSDSize: GiB, EmulateDisk: "hdd", EmulateSSD: "sata"},
		},
	} {
		if dir, options, err := parseDSN(dsn); err != nil || dir != want.dir || options != want.options {
			t.Errorf("%s is %q, %+v, %v", dsn, dir, options, err)
		}
	}
}

func TestRefusalsSayWhatIsAvailable(t *testing.T) {
	for dsn, want := range map[string]string{
		"?pool=1G":                     "directory",
		"d?cache=1G":                   "choose from ace, ace-timing,",
		"d?prefetch=all":               "choose from off, sequential, history",
		"d?policy=opt":                 "policy: \"opt\" is not available; choose from ",
		"d?policy=lru:window=3":        "lru has no setting \"window\"; it has none",
		"d?policy=cflru:window=NaN":    "window must be a number from 0 to 100",
		"d?policy=fd-buffer:clean=arc": "clean must be one of lru, clock, fifo",
		"d?ace-timing=late":            "choose from ahead, demand",
		"d?ssd=f&ssd-mode=fast":        "choose from write-back",
		"d?ssd=f&ssd-policy=opt":       "choose from tac",
		"d?emulate-disk=tape":          "choose from none, hdd,",
		"d?sync=normal":                "choose from full, off",
		"d?ace=0":                      "auto, off or a number",
		"d?ace=1000000":                "between 1 and",
		"d?pool=512kb":                 "minimum of 1MiB",
		"d?pool=0":                     "cannot be zero",
		"d?pool":                       "not a size",
		"d?ssd=f&ssd-size=1kb":         "less than one page",
		"d?ssd-size=1G":                "need ssd",
		"d?ssd-mode=write-back":        "need ssd",
		"d?ssd-daily-writes=1G":        "need ssd",
		"d?ssd-size=off":               "need ssd",
		"d?emulate-ssd=sata":           "need ssd",
		"d?ssd=%zz":                    "escape",
	} {
		if _, _, err := parseDSN(dsn); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q in it", dsn, err, want)
		}
	}
}

func TestFlagsAreNamedLikeTheFields(t *testing.T) {
	fields := map[string]bool{}
	for field := range reflect.TypeFor[Options]().Fields() {
		fields[strings.ToLower(field.Name)] = true
	}
	new(Options).Flags().VisitAll(func(f *flag.Flag) {
		if !fields[strings.ReplaceAll(f.Name, "-", "")] {
			t.Errorf("--%s has no field", f.Name)
		}
	})
}

func TestCheckpointsFollowThePool(t *testing.T) {
	for pool, want := range map[Size]Size{0: 256 * MiB, 512 * MiB: 512 * MiB, 8 * GiB: GiB} {
		if got := (Options{Pool: pool}).withDefaults().CheckpointEvery; got != want {
			t.Errorf("a pool of %v: every %v", pool, got)
		}
	}
}

func TestFlagsShowThePresentSizes(t *testing.T) {
	flags := (&Options{SSDSize: SSDOff, SSDDailyWrites: 2 * GiB, CheckpointEvery: 8 * MiB}).Flags()
	for name, want := range map[string]string{"ssd-size": "off", "ssd-daily-writes": "2GiB", "checkpoint-every": "8MiB"} {
		if got := flags.Lookup(name).DefValue; got != want {
			t.Errorf("%s shows %q, want %q", name, got, want)
		}
	}
}
