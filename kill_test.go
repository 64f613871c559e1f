package tacet_test

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
)

var (
	killRounds = flag.Int("kill.rounds", 4, "times to kill the binary during TPC-C")
	killSeed   = flag.Uint64("kill.seed", 1, "seed of the first round")
)

// TestSignals ends the real binary in the middle of TPC-C.
func TestSignals(t *testing.T) {
	binary, rounds := build(t), uint64(*killRounds)
	if testing.Short() {
		rounds = 1
	}
	for seed := *killSeed; seed < *killSeed+rounds; seed++ {
		t.Run(fmt.Sprint("kill with seed ", seed), func(t *testing.T) { testKill(t, binary, seed) })
	}
	t.Run("terminate", func(t *testing.T) { testTerminate(t, binary) })
}

// child is a running benchmark.
type child struct {
	*exec.Cmd
	workload         tpcc.Workload
	scratch, journal string
	stderr           bytes.Buffer
	exited           chan struct{}
}

func start(t *testing.T, binary, config string, seed uint64, flags ...string) *child {
	c := &child{
		workload: tpcc.Workload{Warehouses: 2, Shrink: 20, Seed: seed},
		scratch:  t.TempDir(), journal: filepath.Join(t.TempDir(), "journal"), exited: make(chan struct{}),
	}
	// The pool holds an eighth of the data, and checkpoints follow each other closely.
	c.Cmd = exec.Command(binary, "bench", "tpcc", "--dir", c.scratch, "--journal", c.journal, "--configs", config,
		fmt.Sprint("--warehouses=", c.workload.Warehouses), fmt.Sprint("--shrink=", c.workload.Shrink),
		fmt.Sprint("--seed=", seed), fmt.Sprint("--clients=", clients), "--pool=1MiB", "--checkpoint-every=4MiB",
		"--emulate-disk=none", "--emulate-ssd=none", "--warmup=0", "--duration=2m")
	c.Args = append(c.Args, flags...)
	c.Stderr = &c.stderr
	if err := c.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = c.Wait() // the tests look at ProcessState
		close(c.exited)
	}()
	t.Cleanup(func() {
		_ = c.Process.Kill() // which fails if it has exited
		<-c.exited
	})
	return c
}

// signalAfter signals the child once it has acknowledged so many transactions, and waits for its end.
func (c *child) signalAfter(t *testing.T, transactions int, signal os.Signal) {
	for {
		if journal, _ := os.ReadFile(c.journal); bytes.Count(journal, []byte("\n")) >= transactions {
			break
		}
		select {
		case <-c.exited:
			t.Fatalf("the benchmark ended by itself: %v\n%s", c.ProcessState, &c.stderr)
		case <-time.After(5 * time.Millisecond):
		}
	}
	if err := c.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
	<-c.exited
}

func testTerminate(t *testing.T, binary string) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send SIGTERM")
	}
	c := start(t, binary, "ace+tac", 1)
	c.signalAfter(t, 10, syscall.SIGTERM)
	left, err := os.ReadDir(c.scratch)
	if c.ProcessState.ExitCode() != 1 || !strings.Contains(c.stderr.String(), "interrupted") || len(left) > 0 || err != nil {
		t.Errorf("%v, leaving %v (%v)\n%s", c.ProcessState, left, err, &c.stderr)
	}
}

// testKill has no tier or one in each mode, by turns. Eight seeds both keep and delete each.
func testKill(t *testing.T, binary string, seed uint64) {
	modes := append([]string{""}, ssdext.ModeNames()...)
	config, o, deleted := "baseline", engine.Options{Pool: engine.MiB, SSDMode: modes[seed%4]}, (seed+seed/4)%2 == 1
	var flags []string
	if o.SSDMode != "" {
		// On one real device the tier would hold back.
		config, o.SSD, o.SSDSize, o.EmulateDisk = "ace+tac", filepath.Join(t.TempDir(), "tier"), 3*engine.MiB, "cloud"
		flags = []string{"--ssd", o.SSD, "--ssd-size", o.SSDSize.String(), "--ssd-mode", o.SSDMode, "--emulate-disk", o.EmulateDisk, "--emulate-ssd=pcie"}
	}
	c := start(t, binary, config, seed, flags...)
	c.signalAfter(t, 100+rand.New(rand.NewPCG(seed, 0)).IntN(900), os.Kill)
	if o.SSD != "" && deleted {
		if err := os.Remove(o.SSD); err != nil {
			t.Fatal(err)
		}
	}

	dirs, err := filepath.Glob(filepath.Join(c.scratch, "*", config))
	if err != nil || len(dirs) != 1 {
		t.Fatalf("databases %v, %v", dirs, err)
	}
	e, err := engine.Open(dirs[0], o)
	if err != nil {
		t.Fatal(err)
	}
	e.SetDelays(false)
	if restored := e.Stats().SSD.Restored; o.SSD != "" && deleted != (restored == 0) {
		t.Errorf("%s: %d pages were restored; the file was deleted: %v", o.SSDMode, restored, deleted)
	}
	db := e.DB()
	violations, err := c.workload.Check(t.Context(), db)
	if err != nil || len(violations) > 0 {
		t.Errorf("after recovery: %v, %v", violations, err)
	}
	verifyJournal(t, c, db)
	closeErr := db.Close()
	_, damage := e.Check(context.Background(), engine.CheckOptions{})
	if err := errors.Join(closeErr, damage, e.Close()); err != nil {
		t.Error(err)
	}
}

// verifyJournal finds the effect of every acknowledged transaction in the database. Beyond
// those, each client may have committed one transaction that it had no time to note.
func verifyJournal(t *testing.T, c *child, db *sql.DB) {
	effects := storedEffects(t, c, db)
	journal, err := os.ReadFile(c.journal)
	if err != nil {
		t.Fatal(err)
	}
	lines := bytes.Split(journal, []byte("\n"))
	for _, line := range lines[:len(lines)-1] { // the last is empty or torn
		var o journalLine
		if err := json.Unmarshal(line, &o); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		for _, effect := range effectsOf(o) {
			if effects[effect]--; effects[effect] < 0 {
				t.Errorf("lost: %s", effect)
			}
		}
	}
	surplus := 0.0
	for effect, n := range effects {
		if strings.HasPrefix(effect, "delivery") {
			surplus += float64(n) / 10 // one for each district
		} else {
			surplus += float64(n)
		}
	}
	t.Logf("%d transactions acknowledged, and %.0f more committed", len(lines)-1, surplus)
	if surplus > clients+0.01 {
		t.Errorf("%.1f transactions were committed but not acknowledged, by %d clients", surplus, clients)
	}
}

// A journalLine has the fields that docs/workloads.md promises.
type journalLine struct {
	Kind                                       tpcc.Kind
	Warehouse, District, Order, Carrier, Cents int
	Customer                                   struct{ Warehouse, District, ID int }
	Brands                                     string
	Delivered                                  []int
	RolledBack                                 bool `json:"rolled_back"`
}

func effectsOf(o journalLine) (effects []string) {
	add := func(values ...any) { effects = append(effects, strings.TrimSpace(fmt.Sprintln(values...))) }
	switch {
	case o.Kind == tpcc.NewOrder && !o.RolledBack:
		add("order", o.Warehouse, o.District, o.Order, o.Customer.ID, len(o.Brands))
	case o.Kind == tpcc.Payment:
		add("payment", o.Warehouse, o.District, o.Customer.Warehouse, o.Customer.District, o.Customer.ID, fmt.Sprintf("%d.%02d", o.Cents/100, o.Cents%100))
	case o.Kind == tpcc.Delivery:
		for i, order := range o.Delivered {
			if order != 0 {
				add("delivery", o.Warehouse, i+1, order, o.Carrier)
			}
		}
	}
	return effects
}

// storedEffects counts, in the words of effectsOf, what has happened since the load.
func storedEffects(t *testing.T, c *child, db *sql.DB) map[string]int {
	effects := map[string]int{}
	for _, query := range []string{
		fmt.Sprint(`SELECT CONCAT('order ', o_w_id, ' ', o_d_id, ' ', o_id, ' ', o_c_id, ' ', o_ol_cnt)
			FROM orders WHERE o_id > `, 3000/c.workload.Shrink),
		fmt.Sprint(`SELECT CONCAT('delivery ', o_w_id, ' ', o_d_id, ' ', o_id, ' ', o_carrier_id)
			FROM orders WHERE o_carrier_id IS NOT NULL AND o_id > `, 2100/c.workload.Shrink),
		// Only Payment puts spaces into H_DATA.
		`SELECT CONCAT('payment ', h_w_id, ' ', h_d_id, ' ', h_c_w_id, ' ', h_c_d_id, ' ', h_c_id, ' ', h_amount)
			FROM history WHERE h_data LIKE '% %'`,
	} {
		rows, err := db.Query(query)
		if err != nil {
			t.Fatal(err)
		}
		for rows.Next() {
			var effect string
			if err := rows.Scan(&effect); err != nil {
				t.Fatal(err)
			}
			effects[effect]++
		}
		if err := rows.Err(); err != nil {
			t.Fatal(err)
		}
	}
	return effects
}
