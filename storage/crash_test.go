package storage

import (
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

var crashSeeds = flag.Int("crashes", 200, "seeds of TestCrashes, each with several power cuts")

// ledger is one worker's rows. Only it writes keys with its prefix, so it knows
// exactly what they must be.
type ledger map[string]string

// worker changes its own rows, owns at most one extra tree, and moves money
// between shared accounts, whose sum is zero in every snapshot.
type worker struct {
	prefix       string
	random       *rand.Rand
	acknowledged ledger
	inDoubt      ledger // if the last commit's outcome is unknown
}

const accounts = 6

func (w *worker) value() string {
	size := w.random.IntN([]int{30, 1500, 3900, 3900, 30000}[w.random.IntN(5)])
	return strings.Repeat(string(rune('a'+w.random.IntN(26))), size)
}

func (w *worker) writeRow(tx *Tx, t *Tree, rows ledger) error {
	key := w.prefix + strconv.Itoa(w.random.IntN(120))
	_, exists := rows[key]
	if exists && w.random.IntN(3) == 0 {
		delete(rows, key)
		return tx.Delete(ctx, t, []byte(key))
	}
	if rows[key] = w.value(); exists {
		return tx.Update(ctx, t, []byte(key), []byte(rows[key]))
	}
	return tx.Insert(ctx, t, []byte(key), []byte(rows[key]))
}

func (w *worker) transfer(tx *Tx, t *Tree) error {
	for _, amount := range []int{-7, 7} {
		key := []byte{'$', byte(w.random.IntN(accounts))}
		value, found, err := tx.Lock(ctx, t, key, Exclusive)
		if err != nil {
			return err
		}
		balance, _ := strconv.Atoi(string(value))
		write := tx.Update
		if !found {
			write = tx.Insert
		}
		if err := write(ctx, t, key, strconv.AppendInt(nil, int64(balance+amount), 10)); err != nil {
			return err
		}
	}
	return nil
}

const builtRows = 40

// replaceTree drops the worker's extra tree and builds another.
func (w *worker) replaceTree(tx *Tx, t *Tree, rows ledger) error {
	key, write := w.prefix+"tree", tx.Insert
	if id, exists := rows[key]; exists {
		n, _ := strconv.Atoi(id)
		if err := tx.DropTree(ctx, tx.db.lookup(TreeID(n))); err != nil {
			return err
		}
		write = tx.Update
	}
	extra, err := tx.CreateTree()
	if err != nil {
		return err
	}
	b, err := tx.Build(extra)
	for i := uint32(0); i < builtRows && err == nil; i++ {
		err = b.Add(binary.BigEndian.AppendUint32(nil, i), make([]byte, i*110))
	}
	if err != nil {
		return err
	}
	if err := b.Finish(); err != nil {
		return err
	}
	rows[key] = strconv.Itoa(int(extra.ID()))
	return write(ctx, t, []byte(key), []byte(rows[key]))
}

// audit checks what a view shows of the worker's rows and of the accounts.
func (w *worker) audit(v *View, t *Tree, allowed ...ledger) (ledger, error) {
	defer v.Close()
	balances, err := contents(v, t, []byte("$"), []byte("%"))
	if err != nil {
		return nil, err
	}
	sum := 0
	for _, balance := range balances {
		n, _ := strconv.Atoi(balance)
		sum += n
	}
	if sum != 0 {
		return nil, fmt.Errorf("the accounts sum to %d", sum)
	}
	rows, err := contents(v, t, []byte(w.prefix), []byte(w.prefix+"~"))
	if err != nil {
		return nil, err
	}
	for _, want := range allowed {
		if want != nil && maps.Equal(rows, want) {
			return want, nil
		}
	}
	return nil, fmt.Errorf("worker %s has %d rows that are not the %d it committed", w.prefix, len(rows), len(allowed[0]))
}

func (w *worker) statements(tx *Tx, t *Tree) (rows ledger, err error) {
	rows = maps.Clone(w.acknowledged)
	for n := w.random.IntN(1 + w.random.IntN(40)); n >= 0 && err == nil; n-- {
		point, before := tx.Savepoint(), maps.Clone(rows)
		switch kind := w.random.IntN(100); {
		case kind < 2:
			err = w.replaceTree(tx, t, rows)
		case kind < 4:
			_, err = w.audit(tx.Latest(), t, rows)
		case kind < 10:
			err = w.transfer(tx, t)
		default:
			err = w.writeRow(tx, t, rows)
		}
		if err == nil && w.random.IntN(10) == 0 {
			rows, err = before, tx.RollbackTo(point)
		}
	}
	return rows, err
}

func (w *worker) transact(db *DB) error {
	tx := db.Begin(RepeatableRead)
	rows, err := w.statements(tx, db.lookup(CatalogTree))
	if err != nil || w.random.IntN(8) == 0 {
		// Two workers may both find an account absent.
		if errors.Is(err, ErrDeadlock) || errors.Is(err, ErrDuplicate) {
			err = nil
		}
		return errors.Join(err, tx.Rollback())
	}
	if err = tx.Commit(); err == nil {
		w.acknowledged = rows
	} else if errors.Is(err, ErrCommitUnknown) {
		w.inDoubt = rows
	}
	return err
}

// verify checks a recovered database against the workers' ledgers.
func verify(db *DB, workers []*worker) (err error) {
	tx := db.Begin(RepeatableRead)
	trees := 1
	for _, w := range workers {
		var rows ledger
		if rows, err = w.audit(tx.Snapshot(), db.lookup(CatalogTree), w.acknowledged, w.inDoubt); err != nil {
			break
		}
		w.acknowledged, w.inDoubt = rows, nil
		if id, _ := strconv.Atoi(rows[w.prefix+"tree"]); id > 0 {
			trees++
			v := tx.Snapshot()
			rows, err = contents(v, db.lookup(TreeID(id)), nil, nil)
			if v.Close(); err == nil && len(rows) != builtRows {
				err = fmt.Errorf("tree %d has %d rows", id, len(rows))
			}
			if err != nil {
				break
			}
		}
	}
	if err := errors.Join(err, tx.Commit(), db.Check()); err != nil {
		return err
	}
	if n := len(db.space.Accounts()); n != trees {
		return fmt.Errorf("%d trees, want %d", n, trees)
	}
	return nil
}

// life opens the database, verifies it, and works until the power fails or each
// worker has run so many transactions.
func life(fs device.FS, random *rand.Rand, workers []*worker, transactions int) error {
	o := smallOptions(fs)
	o.Policy = buffer.PolicyNames()[random.IntN(len(buffer.PolicyNames()))]
	o.Prefetch, o.OnDemand = buffer.PrefetchNames()[random.IntN(len(buffer.PrefetchNames()))], random.IntN(4) == 0
	o.WriteBatch, o.CheckpointBytes = 1+7*random.IntN(2), 200<<10<<random.IntN(5)
	if random.IntN(4) > 0 {
		o.Logger, o.SSD = slog.New(slog.DiscardHandler), &ssdext.Options{
			Tuning: ssdext.Tuning{Mode: ssdext.ModeNames()[random.IntN(len(ssdext.ModeNames()))]},
			FS:     fs, Path: "db/tier", Size: 1 << 20,
		}
	}
	db, err := Open("db", o)
	if err != nil {
		return err
	}
	errs := make([]error, len(workers))
	if errs[0] = verify(db, workers); errs[0] == nil {
		var wg sync.WaitGroup
		for i, w := range workers {
			wg.Go(func() {
				for n := 0; n < transactions && errs[i] == nil; n++ {
					errs[i] = w.transact(db)
				}
			})
		}
		wg.Wait()
	}
	// A wrong answer must not hide behind another worker's power cut.
	var cut error
	for _, err := range append(errs, db.Close()) {
		if errors.Is(err, device.ErrPowerCut) {
			cut = err
		} else if err != nil {
			return err
		}
	}
	return cut
}

func newWorkers(seed uint64, count int) (workers []*worker) {
	for i := range count {
		workers = append(workers, &worker{
			prefix: string(rune('A' + i)), random: rand.New(rand.NewPCG(seed, uint64(i))), acknowledged: ledger{},
		})
	}
	return workers
}

// killAfter acts like kill -9 after so many writes and syncs: all I/O stops, and
// what is unsynced stays readable until the power fails.
func killAfter(fs *device.MemFS, calls int) {
	var made atomic.Int64
	fs.SetFault(func(op device.Op, _ string) error {
		if op == device.OpWrite || op == device.OpSync || op == device.OpSyncDir {
			made.Add(1)
		}
		if made.Load() > int64(calls) {
			return device.ErrPowerCut
		}
		return nil
	})
}

// The power fails at a seeded I/O: while creating, working, checkpointing or
// recovering, and sometimes after a kill. Any subset of the unsynced sectors survives.
func TestCrashes(t *testing.T) {
	seeds := uint64(*crashSeeds)
	if testing.Short() {
		seeds /= 25
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			random, fs, workers := rand.New(rand.NewPCG(seed, 99)), device.NewMemFS(), newWorkers(seed, 4)
			stopped := func() {
				if err := life(fs, random, workers, 1000); !errors.Is(err, device.ErrPowerCut) {
					t.Fatalf("want a power cut, got %v", err)
				}
			}
			for _, span := range []int{40, 900, 30, 500} {
				if random.IntN(3) == 0 {
					killAfter(fs, random.IntN(span))
					stopped()
					fs.SetFault(nil)
				}
				fs.CrashAfter(1 + random.IntN(span))
				stopped()
				fs = fs.Crash(random.Uint64())
			}
			if err := life(fs, random, workers, 1); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestConcurrentTransactionsAgreeWithModel(t *testing.T) {
	const seed = 1
	random, fs, workers := rand.New(rand.NewPCG(seed, 99)), device.NewMemFS(), newWorkers(seed, 12)
	for _, transactions := range []int{25, 25, 0} {
		if err := life(fs, random, workers, transactions); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}
