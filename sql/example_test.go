package sql_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

func Example() {
	fs := device.NewMemFS()
	store, err := storage.Open("shop", storage.Options{FS: fs})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	db, err := sql.Open(store, sql.Options{FS: fs})
	if err != nil {
		log.Panic(err)
	}
	defer db.Close()
	session := db.NewSession()
	defer session.Close()

	// A statement without rows has ended when Run returns.
	ctx := context.Background()
	for _, text := range []string{
		"CREATE TABLE item (name VARCHAR(20) PRIMARY KEY, price DECIMAL(6,2))",
		"INSERT INTO item VALUES ('tea', 3.5), ('jam', 4.25), ('salt', 0.8)",
		"INSERT INTO item VALUES ('tea', 9)",
	} {
		_, err := session.Run(ctx, text)
		if e, ok := errors.AsType[*sql.Error](err); ok {
			fmt.Println("error", e.Code, e.State)
		}
	}

	stmt, err := session.Prepare("SELECT name, price FROM item WHERE price > ? ORDER BY name")
	if err != nil {
		log.Panic(err)
	}
	result, err := stmt.Run(ctx, []sql.Value{sql.Int(1)})
	if err != nil {
		log.Panic(err)
	}
	for result.Next() {
		fmt.Println(result.Value(0), result.Value(1))
	}
	if err := result.Close(); err != nil {
		log.Panic(err)
	}
	// Output:
	// error 1062 23000
	// jam 4.25
	// tea 3.50
}

func ExampleSplit() {
	for script := "SET @a = ';';SELECT /* ; */ @a;\n"; script != ""; {
		var text string
		text, script = sql.Split(script)
		fmt.Println(text)
	}
	// Output:
	// SET @a = ';'
	// SELECT /* ; */ @a
}
