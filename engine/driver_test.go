package engine_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func code(err error) int {
	if e, ok := errors.AsType[*engine.Error](err); ok {
		return e.Code
	}
	return 0
}

func accounts(t *testing.T, db *sql.DB) {
	t.Helper()
	must(db.Exec("CREATE TABLE account (id INT PRIMARY KEY, balance INT NOT NULL)"))
	must(db.Exec("INSERT INTO account VALUES (1, 0), (2, 0)"))
}

const deposit = "UPDATE account SET balance = balance + 1 WHERE id = ?"

func awaitLockWait(e *engine.Engine) {
	for e.Stats().Storage.LockWaits == 0 {
		time.Sleep(time.Millisecond)
	}
}

func TestValuesRoundTrip(t *testing.T) {
	_, db := open(t, engine.Options{})
	must(db.Exec(`CREATE TABLE t (i BIGINT NOT NULL, u BIGINT UNSIGNED, f DOUBLE, d DECIMAL(20,2), s VARCHAR(9),
		b BLOB, day DATE, at DATETIME(6), yes BOOL, small INT, nothing BLOB)`))
	at := time.Date(2024, 2, 29, 23, 30, 1, 123456000, time.FixedZone("", -3600))
	result := must(db.Exec("INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", math.MinInt64, uint64(math.MaxUint64), 0.1,
		"123456789012345678.91", "naïve", []byte{0, 255}, "2024-02-29", at, true, sql.Null[int8]{V: 7, Valid: true}, []byte(nil)))
	if n := must(result.RowsAffected()); n != 1 {
		t.Errorf("%d rows affected", n)
	}
	want := []any{
		int64(math.MinInt64), uint64(math.MaxUint64), 0.1, "123456789012345678.91", "naïve", []byte{0, 255},
		time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC), at.UTC(), int64(1), int64(7), nil,
	}
	got, into := make([]any, len(want)), make([]any, len(want))
	for i := range got {
		into[i] = &got[i]
	}
	rows := must(db.Query("SELECT * FROM t"))
	defer rows.Close()
	columns := must(rows.ColumnTypes())
	if nullable, ok := columns[0].Nullable(); nullable || !ok || columns[3].Name() != "d" || columns[3].DatabaseTypeName() != "DECIMAL" {
		t.Errorf("columns %+v and %+v", columns[0], columns[3])
	}
	rows.Next()
	if err := rows.Scan(into...); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf(" got %#v, %v\nwant %#v", got, err, want)
	}
}

func TestErrorsHaveNumbers(t *testing.T) {
	_, db := open(t, engine.Options{})
	accounts(t, db)
	for query, want := range map[string]int{
		"INSERT INTO account VALUES (1, 0)": 1062, "SELECT * FROM absent": 1146, "SELEC": 1064,
		"SELECT 9223372036854775807 + id FROM account": 1690,
	} {
		if _, err := db.Exec(query); code(err) != want {
			t.Errorf("%s: got %v, want %d", query, err, want)
		}
	}
	if _, err := db.Exec(deposit, sql.Named("id", 1)); err == nil {
		t.Error("accepted a named argument")
	}
	if _, err := db.BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelSerializable}); code(err) != 1235 {
		t.Errorf("serializable: %v", err)
	}
	tx := must(db.BeginTx(t.Context(), &sql.TxOptions{ReadOnly: true}))
	if _, err := tx.Exec(deposit, 1); code(err) != 1792 || tx.Commit() != nil {
		t.Errorf("write in a read-only transaction: %v", err)
	}
}

func TestIsolationLevelHoldsForOneTransaction(t *testing.T) {
	_, db := open(t, engine.Options{})
	accounts(t, db)
	conn := must(db.Conn(t.Context()))
	defer conn.Close()
	for _, c := range []struct {
		level sql.IsolationLevel
		sees  int
	}{{sql.LevelRepeatableRead, 0}, {sql.LevelReadCommitted, 1}, {sql.LevelDefault, 0}} {
		tx := must(conn.BeginTx(t.Context(), &sql.TxOptions{Isolation: c.level}))
		before := number(t, tx, "SELECT SUM(balance) FROM account")
		must(db.Exec(deposit, 1))
		if got := number(t, tx, "SELECT SUM(balance) FROM account") - before; got != c.sees || tx.Rollback() != nil {
			t.Errorf("%v sees %d deposits, want %d", c.level, got, c.sees)
		}
	}
}

func TestContextEndsALockWait(t *testing.T) {
	e, db := open(t, engine.Options{})
	accounts(t, db)
	holder := must(db.Begin())
	must(holder.Exec(deposit, 1))
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		awaitLockWait(e)
		cancel()
	}()
	if _, err := db.ExecContext(ctx, deposit, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if err := holder.Commit(); err != nil || number(t, db, "SELECT SUM(balance) FROM account") != 1 {
		t.Errorf("the holder's deposit is not the only one: %v", err)
	}
}

func TestDeadlockVictimCommitsNothing(t *testing.T) {
	_, db := open(t, engine.Options{})
	accounts(t, db)
	txs := []*sql.Tx{must(db.Begin()), must(db.Begin())}
	must(txs[0].Exec(deposit, 1))
	must(txs[1].Exec(deposit, 2))
	codes := make(chan [3]int)
	for i, tx := range txs {
		go func() {
			_, crossing := tx.Exec(deposit, 2-i)
			_, careless := tx.Exec(deposit, 1)
			codes <- [3]int{code(crossing), code(careless), code(tx.Commit())}
		}()
	}
	if a, b := <-codes, <-codes; [3]int{a[0] + b[0], a[1] + b[1], a[2] + b[2]} != [3]int{1213, 1213, 1213} {
		t.Errorf("errors %v and %v, want one victim throughout", a, b)
	}
	if n := number(t, db, "SELECT SUM(balance) FROM account"); n != 3 {
		t.Errorf("%d deposits, want the survivor's 3", n)
	}
}

func TestCloseEndsOpenConnections(t *testing.T) {
	disk := device.NewMemFS()
	e := must(engine.Open("/db", engine.Options{FS: disk, Pool: engine.MiB}))
	db := e.DB()
	defer db.Close()
	accounts(t, db)
	holder, waiter := must(db.Begin()), must(db.Begin())
	must(holder.Exec(deposit, 1))
	rows := must(db.Query("SELECT * FROM account"))
	waited := make(chan struct{})
	go func() {
		defer close(waited)
		_, _ = waiter.Exec(deposit, 1) // either may come before Close reaches this connection
		_ = waiter.Rollback()
	}()
	awaitLockWait(e)
	if err := e.Close(); err != nil {
		t.Fatal(err)
	}
	<-waited
	rows.Next()
	for _, err := range []error{holder.Commit(), rows.Err(), db.Ping()} {
		if !errors.Is(err, engine.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
	_, reopened := open(t, engine.Options{FS: disk})
	if n := number(t, reopened, "SELECT SUM(balance) FROM account"); n != 0 {
		t.Errorf("%d uncommitted deposits survived", n)
	}
}

func TestDSNOwnsItsEngine(t *testing.T) {
	if _, err := sql.Open("tacet", "dir?pool=lots"); err == nil {
		t.Error("accepted a bad option")
	}
	dsn := t.TempDir() + "?pool=1MiB"
	first, second := must(sql.Open("tacet", dsn)), must(sql.Open("tacet", dsn))
	defer second.Close()
	accounts(t, first)
	if err := second.Ping(); !errors.Is(err, engine.ErrLocked) {
		t.Errorf("while the first is open: %v", err)
	}
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	if n := number(t, second, "SELECT COUNT(*) FROM account"); n != 2 {
		t.Errorf("%d rows, want 2", n)
	}
}

func TestErrorsMatchByKind(t *testing.T) {
	e, db := open(t, engine.Options{})
	accounts(t, db)
	must(db.Exec("CREATE TABLE card (owner INT REFERENCES account (id))"))
	must(db.Exec("INSERT INTO card VALUES (1)"))
	holder := must(db.Begin())
	defer func() { _ = holder.Rollback() }()
	must(holder.Exec(deposit, 2))
	conn := must(db.Conn(t.Context()))
	defer conn.Close()
	must(conn.ExecContext(t.Context(), "SET innodb_lock_wait_timeout = 1"))

	kinds := map[string]error{
		"INSERT INTO account VALUES (1, 0)":           engine.ErrDuplicateKey,
		"DELETE FROM account WHERE id = 1":            engine.ErrRowReferenced,
		"INSERT INTO card VALUES (9)":                 engine.ErrNoReferencedRow,
		"UPDATE account SET balance = 5 WHERE id = 2": engine.ErrLockTimeout,
		"SELECT NO_SUCH_FUNCTION(1)":                  errors.ErrUnsupported,
	}
	for statement, want := range kinds {
		_, err := conn.ExecContext(t.Context(), statement)
		for _, kind := range kinds {
			if errors.Is(err, kind) != errors.Is(want, kind) {
				t.Errorf("%s: %v, against %v", statement, err, kind)
			}
		}
	}
	if s := e.Stats().Storage; s.LockTimeouts != 1 || s.LockWaiters != 0 || s.LockWaitTime < time.Second/2 || s.Writers != 1 {
		t.Errorf("counted %+v", s)
	}
}

func TestScanTypesHoldEveryValue(t *testing.T) {
	_, db := open(t, engine.Options{})
	must(db.Exec(`CREATE TABLE t (i INT NOT NULL, u BIGINT UNSIGNED, f FLOAT, d DECIMAL(5,2), s VARCHAR(9), b BLOB,
		day DATE, span TIME, e ENUM('a'), y YEAR, bits BIT(3))`))
	must(db.Exec("INSERT INTO t VALUES (1, 18446744073709551615, 1.5, 2.25, 'x', 'y', '2020-01-02', '-30:00:00', 'a', 1999, 5)"))
	must(db.Exec("INSERT INTO t (i) VALUES (2)"))
	rows := must(db.Query("SELECT *, NULL FROM t"))
	defer rows.Close()
	columns := must(rows.ColumnTypes())
	var into []any
	for _, c := range columns {
		into = append(into, reflect.New(c.ScanType()).Interface())
	}
	scanned := 0
	for ; rows.Next(); scanned++ {
		if err := rows.Scan(into...); err != nil {
			t.Error(err)
		}
	}
	if length, ok := columns[4].Length(); scanned != 2 || rows.Err() != nil || length != 9 || !ok || *into[0].(*int64) != 2 {
		t.Errorf("%d rows, %v; length %d", scanned, rows.Err(), length)
	}
}

func TestManyConnectionsShareAnEngine(t *testing.T) {
	_, db := open(t, engine.Options{})
	accounts(t, db)
	const clients = 200
	var connected, finished sync.WaitGroup
	connected.Add(clients)
	for i := range clients {
		finished.Go(func() {
			conn := must(db.Conn(t.Context()))
			defer conn.Close()
			connected.Done()
			connected.Wait()
			must(conn.ExecContext(t.Context(), deposit, 1+i%2))
		})
	}
	finished.Wait()
	if n := number(t, db, "SELECT SUM(balance) FROM account"); n != clients {
		t.Errorf("%d deposits, want %d", n, clients)
	}
}

func TestFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no mode bits")
	}
	root := t.TempDir()
	e := must(engine.Open(filepath.Join(root, "db"), engine.Options{Pool: engine.MiB, SSD: filepath.Join(root, "tier"), SSDSize: engine.MiB}))
	if err := e.Close(); err != nil {
		t.Fatal(err)
	}
	files := 0
	err := filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if files++; err == nil && path != root && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	})
	if err != nil || files < 7 {
		t.Errorf("saw %d files: %v", files, err)
	}
}

func TestKillFreesAnIdleConnectionsLocks(t *testing.T) {
	_, db := open(t, engine.Options{})
	accounts(t, db)
	victim := must(db.Begin())
	must(victim.Exec(deposit, 1))
	must(db.Exec(fmt.Sprint("KILL ", number(t, victim, "SELECT CONNECTION_ID()"))))
	must(db.Exec(deposit, 1))
	if _, err := victim.Exec(deposit, 2); err == nil || victim.Commit() == nil {
		t.Error("the killed transaction went on")
	}
	if n := number(t, db, "SELECT SUM(balance) FROM account"); n != 1 {
		t.Errorf("%d deposits, want only the later one", n)
	}
}

func TestLiteralsShareAPlan(t *testing.T) {
	e, db := open(t, engine.Options{})
	accounts(t, db)
	before := e.Stats().SQL.PlanCacheMisses
	for i := range 100 {
		if n := number(t, db, fmt.Sprint("SELECT COUNT(*) FROM account WHERE id = ", i)); (n == 1) != (i == 1 || i == 2) {
			t.Errorf("%d accounts have the id %d", n, i)
		}
	}
	if planned := e.Stats().SQL.PlanCacheMisses - before; planned < 1 || planned > 5 {
		t.Errorf("planned %d times", planned)
	}
}

func TestUnsignedArgumentsKeepTheirUpperHalf(t *testing.T) {
	_, db := open(t, engine.Options{})
	type id uint64
	most := uint64(math.MaxUint64)
	null := sql.Null[uint64]{V: most, Valid: true}
	for _, arg := range []any{uint(most), id(most), &most, null, &null} {
		var got uint64
		if err := db.QueryRow("SELECT ?", arg).Scan(&got); err != nil || got != most {
			t.Errorf("%T came back as %d, %v", arg, got, err)
		}
	}
	for _, arg := range []any{(*uint64)(nil), sql.Null[uint64]{}, (*sql.Null[uint64])(nil)} {
		if err := db.QueryRow("SELECT ?", arg).Scan(&null); err != nil || null.Valid {
			t.Errorf("%T came back as %v, %v", arg, null, err)
		}
	}
}

// plainConnector hides all but the methods that every driver must have, as a simple wrapper does.
type plainConnector struct {
	driver driver.Driver
	dsn    string
}

type plainConn struct{ driver.Conn }

func (c plainConnector) Driver() driver.Driver { return c.driver }

func (c plainConnector) Connect(context.Context) (driver.Conn, error) {
	conn, err := c.driver.Open(c.dsn)
	return plainConn{conn}, err
}

func (c plainConn) Prepare(query string) (driver.Stmt, error) {
	stmt, err := c.Conn.Prepare(query)
	return struct{ driver.Stmt }{stmt}, err
}

func TestTheRequiredMethodsSuffice(t *testing.T) {
	dsn := t.TempDir() + "?pool=1MiB&ace=4"
	direct := must(sql.Open("tacet", dsn))
	defer direct.Close()
	wrapped := sql.OpenDB(plainConnector{direct.Driver(), dsn})
	accounts(t, wrapped)
	tx := must(wrapped.Begin())
	must(tx.Exec(deposit, 1))
	if n := number(t, wrapped, "SELECT SUM(balance) FROM account"); n != 0 {
		t.Errorf("a second connection sees %d deposits", n)
	}
	must(0, errors.Join(tx.Commit(), wrapped.Close()))
	if n := number(t, direct, "SELECT SUM(balance) FROM account"); n != 1 {
		t.Errorf("%d deposits, want 1", n)
	}
}

// stalledLog holds up the first who writes to it, until released.
type stalledLog struct {
	first            atomic.Bool
	reached, release chan struct{}
}

func (s *stalledLog) Write(line []byte) (int, error) {
	if !s.first.Swap(true) {
		close(s.reached)
		<-s.release
	}
	return len(line), nil
}

func TestASlowOpenHoldsUpNoOtherDatabase(t *testing.T) {
	defer func(l *slog.Logger, flags int) { slog.SetDefault(l); log.SetOutput(os.Stderr); log.SetFlags(flags) }(slog.Default(), log.Flags())
	stalled := &stalledLog{reached: make(chan struct{}), release: make(chan struct{})}
	slog.SetDefault(slog.New(slog.NewTextHandler(stalled, nil)))
	direct := must(sql.Open("tacet", t.TempDir()))
	defer direct.Close()
	use := func(dsn string) error {
		db := sql.OpenDB(plainConnector{direct.Driver(), dsn})
		return errors.Join(db.Ping(), db.Close())
	}
	slow := make(chan error)
	unusableTier := t.TempDir() + "?pool=1MiB&ssd=" + t.TempDir()
	go func() { slow <- use(unusableTier) }()
	<-stalled.reached
	slog.SetDefault(slog.New(slog.DiscardHandler))
	err := use(t.TempDir() + "?pool=1MiB")
	close(stalled.release)
	if err = errors.Join(err, <-slow); err != nil {
		t.Error(err)
	}
}
