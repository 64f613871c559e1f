package tacet_test

import (
	"bufio"
	"cmp"
	"database/sql"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/tacetdb/tacet/ssdext"
)

var (
	powerCuts = flag.Int("power.cuts", 0, "run TestPowerCuts, with so many cuts in all")
	powerDisk = flag.String("power.slowdisk", "slowdisk", "the `program` that mounts a volume which can lose power")
	powerSeed = flag.Uint64("power.seed", 1, "seed of the workload and of the sectors that are lost")
)

// TestPowerCuts cuts the power under the real server, with its data and its tier on two FUSE volumes.
// After each cut `tacet check` recovers a copy without the tier, and the server the original with it.
func TestPowerCuts(t *testing.T) {
	if *powerCuts == 0 {
		t.Skip("needs FUSE: give -power.cuts 100 and -power.slowdisk")
	}
	binary, modes := build(t), append(ssdext.ModeNames(), "")
	for i, mode := range modes {
		t.Run(cmp.Or(mode, "no tier"), func(t *testing.T) {
			t.Parallel()
			r := &rack{binary: binary, mode: mode, disk: t.TempDir(), ssd: t.TempDir(), random: rand.New(rand.NewPCG(*powerSeed, uint64(i)))}
			for id := range clients {
				r.writers = append(r.writers, &writer{id: id, slots: map[int]string{}})
			}
			cuts := (*powerCuts + len(modes) - 1 - i) / len(modes)
			for cut := range cuts + 1 {
				if !t.Run(fmt.Sprint("life", cut), func(t *testing.T) { r.life(t, cut == cuts) }) {
					return
				}
			}
			t.Logf("%d cuts, %d commits acknowledged, %d sectors lost, %.0f hits in the tier", cuts, r.commits.Load(), r.lost, r.hits)
			if cuts >= 5 && (r.lost == 0 || mode != "" && r.hits == 0) {
				t.Error("the cuts lost nothing, or the tier was not used")
			}
		})
	}
}

// A rack is what outlasts a power cut: the directories behind the volumes, and what the clients know.
type rack struct {
	binary, mode, disk, ssd string
	random                  *rand.Rand
	writers                 []*writer

	commits atomic.Int64
	lost    int
	hits    float64
}

func (r *rack) life(t *testing.T, last bool) {
	disk, ssd := r.mount(t, r.disk, "--latency=1ms"), r.mount(t, r.ssd, "--latency=0")
	flags := []string{"--pool=1MiB", fmt.Sprintf("--checkpoint-every=%dMiB", 1<<r.random.IntN(4))}
	if r.mode != "" {
		flags = append(flags, "--ssd", filepath.Join(ssd.dir, "tier"), "--ssd-size=3MiB", "--ssd-mode", r.mode)
	}
	s := serveWith(t, r.binary, filepath.Join(disk.dir, "db"), flags...)
	_, err := s.db.Exec(`CREATE TABLE IF NOT EXISTS slot (
		writer INT, id INT, serial INT NOT NULL, body LONGTEXT NOT NULL, PRIMARY KEY (writer, id), KEY (serial))`)
	must(t, err)
	for _, w := range r.writers {
		must(t, w.verify(s.db))
	}
	if last {
		return
	}

	var running sync.WaitGroup
	var cut atomic.Bool
	failures := make(chan error, clients)
	defer running.Wait()
	defer s.kill()
	for _, w := range r.writers {
		running.Go(func() {
			err := w.commit(s.db)
			for ; err == nil; err = w.commit(s.db) {
				r.commits.Add(1)
			}
			if !cut.Load() {
				failures <- err
			}
		})
	}
	for goal := r.commits.Load() + 20 + r.random.Int64N(200); r.commits.Load() < goal && len(failures) == 0; {
		time.Sleep(time.Millisecond)
	}
	r.hits += s.counters().hits
	time.Sleep(time.Duration(r.random.IntN(5000)) * time.Microsecond)
	cut.Store(true)
	r.lost += disk.cut(t) + ssd.cut(t)
	// The server outlives the disk for a moment, in which it must acknowledge nothing that is lost.
	time.Sleep(10 * time.Millisecond)
	s.kill()
	if running.Wait(); len(failures) > 0 {
		t.Fatalf("before the cut: %v", <-failures)
	}
	duplicate := t.TempDir()
	// The server's socket cannot be copied, but the next server is to find it.
	admin, aside := filepath.Join(r.disk, "db", "admin"), filepath.Join(r.disk, "admin")
	must(t, os.Rename(admin, aside))
	must(t, os.CopyFS(duplicate, os.DirFS(filepath.Join(r.disk, "db"))))
	must(t, os.Rename(aside, admin))
	if out, err := exec.Command(r.binary, "check", duplicate).CombinedOutput(); err != nil {
		t.Fatalf("tacet check: %v\n%s", err, out)
	}
}

// A volume is mounted until its test ends.
type volume struct {
	dir     string
	process *os.Process
	output  *bufio.Reader
}

func (r *rack) mount(t *testing.T, backing, latency string) *volume {
	v := &volume{dir: t.TempDir()}
	lose := []string{"0.1", "0.5", "0.9", "1"}[r.random.IntN(4)]
	cmd := exec.Command(*powerDisk, latency, "--iops=0", "--mbps=0", "--lose", lose, fmt.Sprint("--seed=", r.random.Uint64()), backing, v.dir)
	cmd.Stderr = os.Stderr
	output, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	v.process, v.output = cmd.Process, bufio.NewReader(output)
	t.Cleanup(func() { must(t, errors.Join(v.process.Signal(syscall.SIGTERM), cmd.Wait())) })
	if line, err := v.output.ReadString('\n'); line != "ready\n" {
		t.Fatalf("%s did not mount %s: %q, %v", *powerDisk, v.dir, line, err)
	}
	return v
}

func (v *volume) cut(t *testing.T) (lostSectors int) {
	must(t, v.process.Signal(syscall.SIGUSR1))
	var report struct {
		Lost int `json:"lost_sectors"`
	}
	line, err := v.output.ReadBytes('\n')
	must(t, cmp.Or(err, json.Unmarshal(line, &report)))
	return report.Lost
}

// A writer alone changes its rows, so it knows what they must be.
type writer struct {
	id, serial     int
	slots, inDoubt map[int]string
}

func (w *writer) commit(db *sql.DB) error {
	const slots = 150
	w.serial++
	random, after := rand.New(rand.NewPCG(*powerSeed+uint64(w.id)<<32, uint64(w.serial))), maps.Clone(w.slots)
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	for range 1 + random.IntN(8) {
		id := random.IntN(slots)
		statement := fmt.Sprintf("DELETE FROM slot WHERE writer = %d AND id = %d", w.id, id)
		if delete(after, id); random.IntN(8) > 0 {
			word, times := fmt.Sprintf("%08x", random.Uint32()), random.IntN([]int{10, 450, 450, 450, 3000}[random.IntN(5)])
			statement = fmt.Sprintf("REPLACE INTO slot VALUES (%d, %d, %d, REPEAT('%s', %d))", w.id, id, w.serial, word, times)
			after[id] = fmt.Sprint(w.serial, " ", strings.Repeat(word, times))
		}
		if _, err := tx.Exec(statement); err != nil {
			return errors.Join(err, tx.Rollback())
		}
	}
	if err := tx.Commit(); err != nil {
		w.inDoubt = after
		return err
	}
	w.slots = after
	return nil
}

// verify wants every acknowledged commit, and the one in doubt whole or not at all.
func (w *writer) verify(db *sql.DB) error {
	rows, err := db.Query("SELECT id, CONCAT(serial, ' ', body) FROM slot WHERE writer = ?", w.id)
	if err != nil {
		return err
	}
	defer rows.Close()
	found := map[int]string{}
	for rows.Next() {
		var id int
		var row string
		if err := rows.Scan(&id, &row); err != nil {
			return err
		}
		found[id] = row
	}
	if err := rows.Err(); err != nil {
		return err
	}
	if !maps.Equal(found, w.slots) && (w.inDoubt == nil || !maps.Equal(found, w.inDoubt)) {
		return fmt.Errorf("writer %d finds %d rows that are not the %d it committed", w.id, len(found), len(w.slots))
	}
	w.slots, w.inDoubt = found, nil
	return nil
}
