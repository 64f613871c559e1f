package server_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"

	_ "github.com/go-sql-driver/mysql"

	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/server"
)

// A program can open its embedded database to MySQL's tools.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "shop")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	e, err := engine.Open(dir, engine.Options{})
	check(err)
	defer func() { check(e.Close()) }()

	s, err := server.Start(e, server.Options{Listen: "127.0.0.1:0", Password: "secret"})
	check(err)
	defer func() { check(s.Shutdown(context.Background())) }()

	client, err := sql.Open("mysql", fmt.Sprintf("root:secret@tcp(%s)/main", s.Addr()))
	check(err)
	defer client.Close()
	var answer int
	check(client.QueryRow("SELECT 6 * ?", 7).Scan(&answer))
	fmt.Println(answer)
	// Output: 42
}
