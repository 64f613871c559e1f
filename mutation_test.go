package tacet_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var mutationSeeds = flag.Int("mutations", 0, "run TestMutations, with so many seeds of each crash test")

// Each mutation removes one safeguard, by replacing text that occurs once in a file.
var mutations = []struct{ name, file, old, new string }{
	{"log before page", "buffer/writeback.go", "flush != nil {", "flush != nil && false {"},
	{"commit sync", "storage/tx.go", "if db.options.NoSync {", "if true {"},
	{"torn-page repair", "storage/internal/redo/group.go", "l.whole || l.Page().LSN() <= p.Point()", "l.whole"},
	{"tier invalidation", "ssdext/write.go", "case s == noSlot:", "case s == noSlot || !c.is(s, dirty):"},
}

// TestMutations shows that the crash tests can fail. The compiler reads the
// changed file from an overlay, so the sources stay as they are.
func TestMutations(t *testing.T) {
	for _, m := range mutations {
		t.Run(m.name, func(t *testing.T) {
			source, err := os.ReadFile(m.file)
			must(t, err)
			if n := strings.Count(string(source), m.old); n != 1 {
				t.Fatalf("%s has %q %d times: bring the mutation up to date", m.file, m.old, n)
			}
			if *mutationSeeds == 0 {
				return
			}
			changed, overlay := filepath.Join(t.TempDir(), "changed.go"), filepath.Join(t.TempDir(), "overlay.json")
			must(t, os.WriteFile(changed, []byte(strings.Replace(string(source), m.old, m.new, 1)), 0o600))
			index, err := json.Marshal(map[string]map[string]string{"Replace": {m.file: changed}})
			must(t, err)
			must(t, os.WriteFile(overlay, index, 0o600))
			t.Run("storage", func(t *testing.T) { wantFailingSeeds(t, overlay, "./storage", *mutationSeeds) })
			t.Run("engine", func(t *testing.T) { wantFailingSeeds(t, overlay, "./engine", *mutationSeeds*25) }) // it counts cuts
		})
	}
}

// wantFailingSeeds gives each seed a process, since a damaged database may panic.
func wantFailingSeeds(t *testing.T, overlay, pkg string, crashes int) {
	binary := filepath.Join(t.TempDir(), "test.exe")
	if out, err := exec.Command("go", "test", "-c", "-vet=off", "-overlay", overlay, "-o", binary, pkg).CombinedOutput(); err != nil {
		t.Fatalf("go test -c: %v\n%s", err, out)
	}
	failed := 0
	for seed := range *mutationSeeds {
		out, err := exec.Command(binary, fmt.Sprintf("-test.run=^TestCrashes$/^seed%d$", seed), fmt.Sprint("-crashes=", crashes), "-test.timeout=1m").CombinedOutput()
		if err == nil {
			continue
		}
		if t.Logf("seed %d: %.300s", seed, out); bytes.Contains(out, []byte("--- FAIL: TestCrashes/seed")) {
			failed++
		}
	}
	if t.Logf("%d of %d seeds fail", failed, *mutationSeeds); failed == 0 {
		t.Error("the safeguard is not missed")
	}
}
