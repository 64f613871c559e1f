package storage

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
)

// ledger is one worker's rows. Only it writes keys with its prefix, so it knows
// exactly what they must be.
type ledger map[string]string

// worker changes its own rows, owns at most one extra tree, and moves money
// between shared accounts, whose sum is zero in every snapshot.
type worker struct {
	prefix       string
	random       *rand.Rand
	acknowledged ledger
	inDoubt      ledger   // if the last commit's outcome is unknown
	unsynced     []ledger // what a crash may go back to, if commits are not synced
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
		if db.options.NoSync {
			w.unsynced = append(w.unsynced, w.acknowledged)
		}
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
		if rows, err = w.audit(tx.Snapshot(), db.lookup(CatalogTree), append([]ledger{w.acknowledged, w.inDoubt}, w.unsynced...)...); err != nil {
			break
		}
		w.acknowledged, w.inDoubt, w.unsynced = rows, nil, nil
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
	if err := errors.Join(err, tx.Commit(), db.check()); err != nil {
		return err
	}
	if n := len(db.space.Accounts()); n != trees {
		return fmt.Errorf("%d trees, want %d", n, trees)
	}
	return nil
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
