package engine_test

import (
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"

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
		if e, ok := errors.AsType[*engine.Error](err); ok && e.Code == 1062 {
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
