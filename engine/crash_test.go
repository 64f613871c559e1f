package engine_test

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
)

var (
	crashCount = flag.Int("crashes", 100, "power cuts in TestCrashes, 25 to a seed")
	crashSeed  = flag.Uint64("crashes.seed", 0, "its first seed")
)

const crashesPerSeed, crashClients = 25, 4

// A cut meets one of these if a client's unfinished transaction or definition uses it.
var sqlFeatures = []string{
	"CREATE", "ALTER in place", "ALTER with a copy", "RENAME", "TRUNCATE", "DROP", "an index build",
	"a bulk load", "a large value", "a savepoint", "AUTO_INCREMENT",
}

// A cut meets one of these if some goroutine is inside the function.
var innerFeatures = map[string]string{
	"a checkpoint":       "storage.(*DB).writeCheckpoint(",
	"purge":              "storage.(*DB).purge",
	"a bottom-up build":  "storage.(*Builder).",
	"a rollback":         "storage.(*Tx).RollbackTo(",
	"recovery":           "storage.(*DB).recover(",
	"undo in a recovery": "storage.(*DB).rollBack(",
	"closing":            "engine.(*Engine).Close(",
}

// A powerSupply feeds a disk and an SSD. It fails at a chosen call to either, and notes what that interrupts.
type powerSupply struct {
	mu        sync.Mutex
	disk, ssd *device.MemFS
	fuse      int    // calls until the cut; 0 is never
	aim       string // the feature that shortens the fuse, once it starts or does I/O
	aimedFuse int
	isCut     bool
	doing     [crashClients][]string
	stacks    []byte
	met       map[string]int
}

func (p *powerSupply) connect(disk, ssd *device.MemFS) {
	p.disk, p.ssd, p.fuse, p.aim, p.isCut = disk, ssd, 0, "", false
	disk.SetFault(p.count)
	ssd.SetFault(p.count)
}

func (p *powerSupply) light(fuse int, aim string, aimedFuse int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fuse, p.aim, p.aimedFuse = fuse, aim, aimedFuse
}

func (p *powerSupply) begin(client int, feature string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.doing[client] = append(p.doing[client], feature); feature == p.aim {
		p.fuse, p.aim = min(p.fuse, p.aimedFuse), ""
	}
}

func (p *powerSupply) idle(client int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.doing[client] = nil
}

// count lets the write that blows the fuse go ahead, to be torn.
func (p *powerSupply) count(op device.Op, _ string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if function := innerFeatures[p.aim]; function != "" && bytes.Contains(p.stacks[:runtime.Stack(p.stacks, false)], []byte(function)) {
		p.fuse, p.aim = min(p.fuse, p.aimedFuse), ""
	}
	if p.fuse--; p.fuse == 0 && !p.isCut {
		p.isCut = true
		p.noteCut()
		p.disk.CrashAfter(1)
		p.ssd.CrashAfter(1)
	}
	if p.isCut && op == device.OpRead {
		return device.ErrPowerCut
	}
	return nil
}

func (p *powerSupply) noteCut() {
	p.met["cuts"]++
	doing := slices.Concat(p.doing[:]...)
	for _, feature := range sqlFeatures {
		if slices.Contains(doing, feature) {
			p.met[feature]++
		}
	}
	stacks := p.stacks[:runtime.Stack(p.stacks, true)]
	for feature, function := range innerFeatures {
		if bytes.Contains(stacks, []byte(function)) {
			p.met[feature]++
		}
	}
}

// hasFailed also puts out the fuse, so that the answer stays true.
func (p *powerSupply) hasFailed() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fuse, p.aim = 0, ""
	return p.isCut
}

const crashTier = "/tier"

// twoDevices keeps the tier's file on the SSD, and all else on the disk.
type twoDevices struct {
	device.FS
	ssd device.FS
}

func (d twoDevices) of(path string) device.FS {
	if path == crashTier {
		return d.ssd
	}
	return d.FS
}

func (d twoDevices) Open(path string, flags device.OpenFlag) (device.File, error) {
	return d.of(path).Open(path, flags)
}

func (d twoDevices) Lock(path string) (io.Closer, error) { return d.of(path).Lock(path) }

func (d twoDevices) Remove(path string) error { return d.of(path).Remove(path) }

func (d twoDevices) SyncDir(dir string) error {
	if dir == "/" {
		return errors.Join(d.FS.SyncDir(dir), d.ssd.SyncDir(dir))
	}
	return d.FS.SyncDir(dir)
}

// A crashMachine opens one database again and again, with random options.
type crashMachine struct {
	random  *rand.Rand
	supply  *powerSupply
	clients []*crashClient
	mode    string // of the tier, or empty
	ssdSize engine.Size
}

func newCrashMachine(seed uint64, met map[string]int) *crashMachine {
	modes := append(ssdext.ModeNames(), "")
	m := &crashMachine{
		random: rand.New(rand.NewPCG(seed, 99)), supply: &powerSupply{met: met, stacks: make([]byte, 256<<10)},
		mode: modes[seed%uint64(len(modes))],
	}
	m.ssdSize = oneAmong(m.random, 256*engine.KiB, engine.MiB, 4*engine.MiB)
	m.supply.connect(device.NewMemFS(), device.NewMemFS())
	for id := range crashClients {
		m.clients = append(m.clients, &crashClient{
			id: id, random: rand.New(rand.NewPCG(seed, uint64(id))), supply: m.supply, acknowledged: holdings{items: map[int]crashItem{}},
		})
	}
	return m
}

func (m *crashMachine) options() engine.Options {
	random := m.random
	o := engine.Options{
		FS: twoDevices{m.supply.disk, m.supply.ssd}, Logger: slog.New(slog.DiscardHandler),
		Pool: oneAmong(random, engine.MiB, engine.MiB, engine.MiB, 1280*engine.KiB, 4*engine.MiB), WorkMem: oneAmong(random, 0, 256*engine.KiB),
		Policy: oneAmong(random, buffer.PolicyNames()...), Prefetch: oneAmong(random, buffer.PrefetchNames()...),
		ACE: oneAmong(random, 0, 1, 4), ACETiming: oneAmong(random, "demand", "", "", ""),
		Sync: oneAmong(random, "off", "", "", "", "", ""), CheckpointEvery: 256 * engine.KiB << random.IntN(5),
	}
	if m.mode != "" && random.IntN(12) > 0 {
		o.SSD, o.SSDSize, o.SSDMode = crashTier, m.ssdSize, m.mode
	}
	return o
}

// with opens the database for work. A wrong answer must not hide behind the cut, so only that is forgiven.
func (m *crashMachine) with(o engine.Options, work func(*engine.Engine, *sql.DB) []error) error {
	e, err := engine.Open("/db", o)
	errs := []error{err}
	if err == nil {
		db := e.DB()
		errs = work(e, db)
		tier := e.Stats().SSD
		errs = append(errs, db.Close(), e.Close())
		if m.supply.hasFailed() && tier.Hits > 0 {
			m.supply.met["a tier in mode "+m.mode]++
		}
	}
	if m.supply.hasFailed() {
		errs = slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, device.ErrPowerCut) })
	}
	if err := errors.Join(errs...); err != nil {
		o.FS, o.Logger = nil, nil
		return fmt.Errorf("%w\nwith %+v", err, o)
	}
	return nil
}

// together runs the work of some clients at once, each on a connection of its own.
func together(db *sql.DB, clients []*crashClient, work func(*crashClient) error) []error {
	errs := make([]error, len(clients))
	var running sync.WaitGroup
	for i, c := range clients {
		running.Go(func() {
			if c.conn, errs[i] = db.Conn(context.Background()); errs[i] == nil {
				errs[i] = cmp.Or(work(c), c.conn.Close())
			}
		})
	}
	running.Wait()
	return errs
}

// fill makes the data larger than the smallest pool.
func (m *crashMachine) fill(_ *engine.Engine, db *sql.DB) []error {
	for _, statement := range crashSchema {
		if _, err := db.Exec(statement); err != nil {
			return []error{err}
		}
	}
	return together(db, m.clients, func(c *crashClient) error { return c.transact(c.acknowledged.clone(), crashItems*3/2, c.writeItem) })
}

func (m *crashMachine) verify(e *engine.Engine, db *sql.DB) []error {
	return []error{verifyClients(db, m.clients), check(e)}
}

// fuse is as often short as long.
func (m *crashMachine) fuse(longest int) int { return 1 + m.random.IntN(1+m.random.IntN(longest)) }

// life recovers and verifies the database, and works until the power fails. Or it fails during recovery.
func (m *crashMachine) life() error {
	o := m.options()
	switch m.random.IntN(8) {
	case 0:
		m.supply.light(m.fuse(60), "", 0)
	case 1, 2:
		m.supply.light(1<<30, "recovery", m.fuse(100))
	case 3:
		m.supply.light(1<<30, "undo in a recovery", m.fuse(4))
	}
	return m.with(o, func(e *engine.Engine, db *sql.DB) []error {
		if m.supply.hasFailed() {
			return nil
		}
		if errs := m.verify(e, db); errors.Join(errs...) != nil {
			return errs
		}
		// With few clients the log is flushed seldom, and pages get ahead of it.
		active, steps := m.clients[m.random.IntN(crashClients):], 1<<30
		aim := oneAmong(m.random, append([]string{"purge", "a rollback"}, sqlFeatures...)...)
		if m.random.IntN(12) == 0 {
			steps = 2
			defer m.supply.light(m.fuse(40), "", 0) // for the close
		} else {
			m.supply.light(1+m.random.IntN(600), aim, m.fuse(30))
		}
		for _, c := range m.clients {
			c.noSync, c.favourite = o.Sync == "off", aim
		}
		return together(db, active, func(c *crashClient) (err error) {
			for n := 0; n < steps && err == nil; n++ {
				err = c.step()
			}
			return err
		})
	})
}

// restart keeps any subset of what was not synced, and sometimes nothing of the SSD.
func (m *crashMachine) restart() {
	disk, ssd := m.supply.disk.Crash(m.random.Uint64()), m.supply.ssd.Crash(m.random.Uint64())
	if m.random.IntN(10) == 0 {
		ssd = device.NewMemFS()
	}
	m.supply.connect(disk, ssd)
}

func (m *crashMachine) run(cuts int) error {
	if err := m.with(m.options(), m.fill); err != nil {
		return err
	}
	met := m.supply.met
	for first := met["cuts"]; met["cuts"] < first+cuts; m.restart() {
		if err := m.life(); err != nil {
			return fmt.Errorf("after %d cuts: %w", met["cuts"]-first, err)
		}
	}
	return m.with(m.options(), m.verify)
}

// TestCrashes cuts the power under concurrent SQL. A seed fixes the random choices but not the
// order in which goroutines run, so a failure may take some -count to repeat. Seeds run in
// turn, since a cut looks at the stacks of the whole process.
func TestCrashes(t *testing.T) {
	cuts, met := *crashCount, map[string]int{}
	if testing.Short() {
		cuts = 3
	}
	for seed := *crashSeed; cuts > 0; seed, cuts = seed+1, cuts-crashesPerSeed {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			if err := newCrashMachine(seed, met).run(min(cuts, crashesPerSeed)); err != nil {
				t.Fatal(err)
			}
		})
	}
	features := slices.Concat(sqlFeatures, slices.Sorted(maps.Keys(innerFeatures)), []string{"a commit in doubt, lost", "a commit in doubt, kept"})
	for _, mode := range ssdext.ModeNames() {
		features = append(features, "a tier in mode "+mode)
	}
	common := []string{"a bulk load", "a large value", "a savepoint", "AUTO_INCREMENT", "a checkpoint", "recovery", "a tier in mode write-back"}
	for _, feature := range features {
		t.Logf("%5d of %d cuts met %s", met[feature], met["cuts"], feature)
		// A short run misses the rarer ones by chance.
		if met[feature] < met["cuts"]/1000 || met[feature] == 0 && met["cuts"] >= 100 && slices.Contains(common, feature) {
			t.Errorf("too few cuts met %s", feature)
		}
	}
}
