//go:build duckdb

package main

// DuckDB's library is large to download and slow to link, so it is left out unless asked for.
import _ "github.com/duckdb/duckdb-go/v2" // registers the driver
