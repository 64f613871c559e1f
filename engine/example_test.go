package engine_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/tacetdb/tacet/device"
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

// shop opens a database in memory, with two accounts.
func shop() (db *sql.DB, done func()) {
	e, err := engine.Open("/shop", engine.Options{FS: device.NewMemFS(), Pool: 4 * engine.MiB})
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
	return db, func() { _ = errors.Join(db.Close(), e.Close()) }
}

// Transactions that lock rows in different orders can deadlock. The victim runs again.
func Example_transactions() {
	db, done := shop()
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
	db, done := shop()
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
	db, done := shop()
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
