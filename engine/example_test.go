package engine_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/tacetdb/tacet/engine"
)

func Example() {
	dir, err := os.MkdirTemp("", "shop")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	db, err := sql.Open("tacet", dir+"?pool=16MiB")
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	if _, err := db.Exec("CREATE TABLE item (name VARCHAR(20) PRIMARY KEY, price DECIMAL(6,2))"); err != nil {
		log.Fatal(err)
	}
	for _, name := range []string{"rosin", "mute", "mute"} {
		_, err := db.Exec("INSERT INTO item VALUES (?, ?)", name, "4.10")
		if errors.Is(err, engine.ErrDuplicateKey) {
			fmt.Println("there is a", name, "already")
		} else if err != nil {
			log.Fatal(err)
		}
	}
	var total string
	if err := db.QueryRow("SELECT SUM(price) FROM item").Scan(&total); err != nil {
		log.Fatal(err)
	}
	fmt.Println("total", total)
	// Output:
	// there is a mute already
	// total 8.20
}

// shop opens a scratch database, with two accounts.
func shop() (e *engine.Engine, db *sql.DB, done func()) {
	dir, err := os.MkdirTemp("", "shop")
	if err != nil {
		log.Fatal(err)
	}
	e, err = engine.Open(dir, engine.Options{Pool: 4 * engine.MiB, NoProbe: true})
	if err != nil {
		log.Fatal(err)
	}
	db = e.DB()
	for _, statement := range []string{
		"CREATE TABLE account (id INT AUTO_INCREMENT PRIMARY KEY, balance INT NOT NULL, opened DATETIME)",
		"INSERT INTO account (balance) VALUES (100), (100)",
	} {
		if _, err := db.Exec(statement); err != nil {
			log.Fatal(err)
		}
	}
	return e, db, func() { _ = errors.Join(db.Close(), e.Close(), os.RemoveAll(dir)) }
}

// Transactions that lock rows in different orders can deadlock. The victim runs again.
func Example_transactions() {
	_, db, done := shop()
	defer done()

	transfer := func(ctx context.Context, from, to, amount int) error {
		tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
		if err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }()
		const add = "UPDATE account SET balance = balance + ? WHERE id = ?"
		if _, err := tx.ExecContext(ctx, add, -amount, from); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, add, amount, to); err != nil {
			return err
		}
		return tx.Commit()
	}

	var clients sync.WaitGroup
	for _, t := range [][3]int{{1, 2, 30}, {2, 1, 5}} {
		clients.Go(func() {
			err := engine.ErrDeadlock
			for errors.Is(err, engine.ErrDeadlock) {
				err = transfer(context.Background(), t[0], t[1], t[2])
			}
			if err != nil {
				log.Fatal(err)
			}
		})
	}
	clients.Wait()

	var balances string
	if err := db.QueryRow("SELECT GROUP_CONCAT(balance ORDER BY id) FROM account").Scan(&balances); err != nil {
		log.Fatal(err)
	}
	fmt.Println(balances)
	// Output: 75,125
}

// A time is stored as an instant in UTC.
func Example_insert() {
	_, db, done := shop()
	defer done()

	noonInParis := time.Date(2025, time.July, 14, 12, 0, 0, 0, time.FixedZone("CEST", 2*60*60))
	result, err := db.Exec("INSERT INTO account (balance, opened) VALUES (0, ?)", noonInParis)
	if err != nil {
		log.Fatal(err)
	}
	id, _ := result.LastInsertId()
	var opened time.Time
	if err := db.QueryRow("SELECT opened FROM account WHERE id = ?", id).Scan(&opened); err != nil {
		log.Fatal(err)
	}
	fmt.Println(id, opened)
	// Output: 3 2025-07-14 10:00:00 +0000 UTC
}

func ExampleWithFiles() {
	_, db, done := shop()
	defer done()

	ctx := engine.WithFiles(context.Background(), func(string, bool) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader("7\n8\n9\n")), nil
	})
	result, err := db.ExecContext(ctx, "LOAD DATA LOCAL INFILE 'any name' INTO TABLE account (balance)")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.RowsAffected())
	// Output: 3 <nil>
}

func ExampleOpen() {
	dir, err := os.MkdirTemp("", "shop")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	e, err := engine.Open(dir, engine.Options{Pool: 64 * engine.MiB, Policy: "arc"})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	db := e.DB()
	defer db.Close()

	_, err = engine.Open(dir, engine.Options{})
	fmt.Println(db.Ping(), errors.Is(err, engine.ErrLocked))
	// Output: <nil> true
}

// A check needs an idle database, so a busy one is checked through its backup.
func ExampleEngine_Backup() {
	e, _, done := shop()
	defer done()
	ctx := context.Background()
	dest, err := os.MkdirTemp("", "backup")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dest) }()

	if err := e.Backup(ctx, dest, engine.BackupOptions{}); err != nil {
		log.Fatal(err)
	}
	backup, err := engine.Open(dest, engine.Options{MustExist: true, NoProbe: true})
	if err != nil {
		log.Fatal(err)
	}
	defer backup.Close()
	report, err := backup.Check(ctx, engine.CheckOptions{})
	fmt.Println(report.Rows, report.Problems, err)
	// Output: 2 [] <nil>
}

func ExampleEngine_Stats() {
	e, _, done := shop()
	defer done()

	s := e.Stats()
	fmt.Println(s.SQL.RowsWritten, s.Storage.Pool.Frames, s.SSD.State, s.IO.SSD.Reads)
	// Output: 2 512 off 0
}

func ExampleEngine_ChangeSSD() {
	e, _, done := shop()
	defer done()
	nvme, err := os.MkdirTemp("", "nvme")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(nvme) }()
	file := filepath.Join(nvme, "shop.tier")

	err = e.ChangeSSD(func(o *engine.Options) { o.SSD, o.SSDSize = file, 8*engine.MiB })
	fmt.Println(e.Stats().SSD.Slots, err)
	err = e.ChangeSSD(func(o *engine.Options) { o.SSDSize = engine.SSDOff })
	fmt.Println(e.Stats().SSD.State, err)
	// Output:
	// 1024 <nil>
	// off <nil>
}

func ExampleError() {
	_, db, done := shop()
	defer done()

	_, err := db.Exec("INSERT INTO account (balance) VALUES (NULL)")
	if failure, ok := errors.AsType[*engine.Error](err); ok {
		fmt.Println(failure.Code, failure.State)
	}
	// Output: 1048 23000
}
