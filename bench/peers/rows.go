package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// A row is one piece of work with its targets, and a section of the page.
type row struct {
	name, title string
	needs       []tool
	measure     func(*harness, context.Context) (*outcome, error)
}

var (
	sysbenchTools = []tool{tacetTool, mariadbd, mariadbInstall, sysbench}
	tpccTools     = []tool{tacetTool, mariadbd, mariadbInstall, goTPC}
	slowTools     = append([]tool{slowdisk}, tpccTools...)
)

var rows = []row{
	{"slow", "TPC-C on a slow volume, against MariaDB", slowTools, (*harness).slow},
	{"tier", "TPC-C on a slow volume with an SSD tier, against MariaDB", slowTools, (*harness).tier},
	{"tpcc", "TPC-C, cached, against MariaDB", tpccTools, (*harness).cachedTPCC},
	{"sysbench-point", "Point selects, cached, against MariaDB", sysbenchTools, (*harness).pointSelect},
	{"sysbench-write", "Reads and writes, cached, against MariaDB", sysbenchTools, (*harness).readWrite},
	{"embedded-1", "Embedded TPC-C with 1 client, against SQLite", nil, (*harness).embeddedAlone},
	{"embedded-8", "Embedded TPC-C with 8 clients, against SQLite", nil, (*harness).embeddedTogether},
	{"tpch", "TPC-H, cached, against PostgreSQL and DuckDB", []tool{tacetTool, postgres}, (*harness).cachedTPCH},
	{"load", "Loading and indexing TPC-H, against PostgreSQL", []tool{tacetTool, postgres}, (*harness).load},
	{"scan", "A cold table scan, against fio", []tool{tacetTool, fio}, (*harness).scan},
	{"growth-tpcc", "TPC-C at ten times the data", []tool{tacetTool, goTPC}, (*harness).growTPCC},
	{"growth-tpch", "TPC-H at ten times the data", []tool{tacetTool}, (*harness).growTPCH},
}

func (r row) group() string {
	group, _, _ := strings.Cut(r.name, "-")
	return group
}

func rank(name string) int {
	return slices.IndexFunc(rows, func(r row) bool { return r.name == name })
}

// choose returns the rows in their own order, each once.
func choose(names []string) ([]row, error) {
	for _, name := range names {
		if !slices.ContainsFunc(rows, func(r row) bool { return r.name == name || r.group() == name }) {
			return nil, fmt.Errorf("there is no row %q", name)
		}
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool {
		if len(names) == 0 {
			return r.group() == "growth"
		}
		return !slices.Contains(names, r.name) && !slices.Contains(names, r.group())
	}), nil
}
