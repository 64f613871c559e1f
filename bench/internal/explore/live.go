package explore

import (
	"cmp"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/storage"
)

const (
	maxTables = 50
	// A sample looks at every frame and extent. It is reused for minAge, or for restFactor
	// times as long as it took, so any number of viewers cost a twentieth of one core.
	minAge     = 500 * time.Millisecond
	restFactor = 20
)

// A sample is an engine's state. The page turns successive ones into rates.
type sample struct {
	Seconds float64 `json:"seconds"`
	// Metrics has the names of SHOW STATUS.
	Metrics   map[string]float64 `json:"metrics"`
	Policy    string             `json:"policy"`
	TierState string             `json:"tier_state"`
	TierSetup string             `json:"tier_setup"`
	Devices   string             `json:"devices"`
	// Tables are those with the most pages in the pool. Rest adds up the others.
	Tables []table `json:"tables"`
	Rest   cell    `json:"rest"`
	Map    diskMap `json:"map"`
}

type table struct {
	Database string `json:"database"`
	Name     string `json:"name"`
	cell
}

// Live serves a page that shows the tiers of e, for a server that listens on address. It costs nothing while nobody looks.
func Live(e *engine.Engine, address string) http.Handler {
	var (
		mu      sync.Mutex
		last    *sample
		expires time.Time
	)
	recent := func() *sample {
		mu.Lock()
		defer mu.Unlock()
		if start := time.Now(); start.After(expires) {
			last = sampleOf(e)
			expires = start.Add(max(minAge, restFactor*time.Since(start)))
		}
		return last
	}
	mux := site("live.html", struct{}{})
	mux.HandleFunc("GET /sample", func(w http.ResponseWriter, _ *http.Request) { answer(w, recent()) })
	return guard(mux, hostOf(address))
}

func sampleOf(e *engine.Engine) *sample {
	o := e.Options()
	describe := func(emulated string) string {
		if emulated == "none" {
			return "real"
		}
		return "emulated (" + emulated + ")"
	}
	s := &sample{
		Seconds: float64(time.Now().UnixMicro()) / 1e6, Metrics: map[string]float64{}, Policy: o.Policy, TierSetup: o.SSDMode + ", " + cmp.Or(o.SSDPolicy, "a ring"),
		Devices: "Disk: " + describe(o.EmulateDisk) + ".", Tables: []table{}, Map: diskMap{Cells: []cell{}},
	}
	if o.SSD != "" {
		s.Devices += " SSD: " + describe(o.EmulateSSD) + "."
	}
	for _, m := range e.Metrics() {
		if s.Metrics[m.Name] = m.Value; m.Name == "Ssd_state" {
			s.TierState = m.State
		}
	}
	indexes := map[table]int{}
	e.Extents(func(database, name string, extent storage.Extent) {
		key := table{Database: database, Name: name}
		i, known := indexes[key]
		if !known {
			i, indexes[key], s.Tables = len(s.Tables), len(s.Tables), append(s.Tables, key)
		}
		s.Tables[i].add(cellOf(extent))
		s.Map.add(extent)
	})
	slices.SortStableFunc(s.Tables, func(a, b table) int { return cmp.Or(b.Pooled-a.Pooled, b.Cached-a.Cached) })
	for ; len(s.Tables) > maxTables; s.Tables = s.Tables[:len(s.Tables)-1] {
		s.Rest.add(s.Tables[len(s.Tables)-1].cell)
	}
	return s
}
