package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tacetdb/tacet/bench/tpcc"
)

// tpccPreload reads each table, by a column that no index has, and each secondary index.
var tpccPreload = []string{
	"SELECT MAX(ol_quantity) FROM order_line", "SELECT MAX(s_ytd) FROM stock", "SELECT MAX(i_price) FROM item",
	"SELECT MAX(c_discount) FROM customer", "SELECT SUM(c_id) FROM customer", "SELECT MAX(o_ol_cnt) FROM orders",
	"SELECT MAX(o_c_id) FROM orders", "SELECT SUM(no_o_id) FROM new_order", "SELECT MAX(h_amount) FROM history",
}

// checkTPCC also finds the orders that the clients counted, less the one in a hundred that is rolled back.
func checkTPCC(ctx context.Context, data tpcc.Workload, in *instance, newOrders float64) error {
	violations, err := data.Check(ctx, in.db)
	if err != nil {
		return err
	}
	if violations != nil {
		return fmt.Errorf("inconsistent: %v", violations)
	}
	var entered float64
	const sinceLoad = "SELECT (SELECT COUNT(*) FROM orders) - (SELECT COUNT(*) FROM customer)"
	if err := in.db.QueryRowContext(ctx, sinceLoad).Scan(&entered); err != nil {
		return err
	}
	if entered < 0.98*newOrders-10 {
		return fmt.Errorf("the clients counted %v New-Orders, but the database has %v", newOrders, entered)
	}
	return nil
}

// servedTPCC is go-tpc's. Its tables have the columns of Tacet's own workload, so that one's check serves.
func (h *harness) servedTPCC(warehouses, clients int) workload {
	return workload{
		data: fmt.Sprint("tpcc", warehouses), unit: "tpmC",
		prepare: func(ctx context.Context, e engine, in *instance) error {
			if _, err := output(h.goTPC(ctx, in, warehouses, "prepare", "-T", "4", "--no-check")); err != nil {
				return err
			}
			return settle(ctx, e, in, "warehouse, district, customer, history, new_order, orders, order_line, stock, item")
		},
		drive: func(ctx context.Context, _ engine, in *instance, d time.Duration) (window, error) {
			lines, err := timedLines(h.goTPC(ctx, in, warehouses, "run", "-T", strconv.Itoa(clients), "--time", d.String(),
				"--interval", "1s", "--ignore-error", "--max-measure-latency", "10m"))
			if err != nil {
				return window{}, err
			}
			return parseGoTPC(lines, d)
		},
		check: func(ctx context.Context, _ engine, in *instance, scored float64) error {
			return checkTPCC(ctx, tpcc.Workload{Warehouses: warehouses}, in, scored)
		},
	}
}

// settle gives MariaDB its statistics, and has it purge what the load left, so that no run pays for that.
func settle(ctx context.Context, e engine, in *instance, tables string) error {
	if e.family != "mariadb" {
		return nil
	}
	return execute(ctx, in.db, "ANALYZE TABLE "+tables, "SET GLOBAL innodb_fast_shutdown = 0")
}

const (
	slowTacet   = "Tacet"
	tieredTacet = "Tacet with SSD"
	slowMariaDB = "MariaDB"
	richMariaDB = "MariaDB, 280 MiB"
)

func (h *harness) slow(ctx context.Context) (*outcome, error) {
	o, err := h.onSlowVolume(ctx, "24 MiB pools", slowTacet, slowMariaDB)
	if err == nil {
		o.want(reach, 1.5, o.results[1], "1.5x MariaDB")
		o.want(aim, 3, o.results[1], "3x MariaDB")
	}
	return o, err
}

func (h *harness) tier(ctx context.Context) (*outcome, error) {
	o, err := h.onSlowVolume(ctx, "24 MiB pools, a 256 MiB tier", tieredTacet, slowMariaDB, richMariaDB)
	if err == nil {
		o.want(reach, 6, o.results[1], "6x MariaDB")
		o.want(aim, 1, o.results[2], "more than MariaDB with a 280 MiB pool")
	}
	return o, err
}

// onSlowVolume runs one race for both of its rows, since they share a peer.
func (h *harness) onSlowVolume(ctx context.Context, sizes string, names ...string) (*outcome, error) {
	w := h.servedTPCC(h.warehouses, 16)
	w.slow, w.ramp, w.window = true, 3*time.Second, 30*time.Second
	const small, large = 3 * time.Second, 30 * time.Second // for a cache to fill
	w.warmUp = map[string]time.Duration{slowTacet: small, slowMariaDB: small, tieredTacet: large, richMariaDB: large}
	// By default MariaDB's page cleaner would keep all of so small a pool free.
	mariadb := func(name, pool string) engine {
		return h.mariadb().with(name, "innodb-buffer-pool-size="+pool, "innodb-lru-scan-depth=100")
	}
	if h.slowResults == nil {
		chosen := func(name string) bool { return slices.ContainsFunc(h.rows, func(r row) bool { return r.name == name }) }
		engines := []engine{mariadb(slowMariaDB, "24M")}
		if chosen("slow") {
			engines = append(engines, h.tacet().with(slowTacet, "pool=24MiB"))
		}
		if chosen("tier") {
			engines = append(engines, h.tacet().with(tieredTacet, "pool=24MiB", "ssd=tier.ssd", "ssd-size=256MiB"), mariadb(richMariaDB, "280M"))
		}
		results, err := h.race(ctx, w, engines...)
		if err != nil {
			return nil, err
		}
		h.slowResults = map[string]*result{}
		for _, r := range results {
			h.slowResults[r.name] = r
		}
	}
	var results []*result
	for _, name := range names {
		results = append(results, h.slowResults[name])
	}
	return w.outcome(fmt.Sprintf("go-tpc, %d warehouses, 16 clients, %s", h.warehouses, sizes),
		"Latencies are New-Order's. Each engine first warms up on the slow volume, and then keeps its cache from round to round: "+
			"Tacet's tier restarts warm, and MariaDB reloads its pool before the clients start. Tacet's pages have 8 KiB, and MariaDB's 16.",
		results...), nil
}

const cachedMethod = "Each round reads all tables and indexes into the cache before the clients start."

func (h *harness) cachedTPCC(ctx context.Context) (*outcome, error) {
	w := h.servedTPCC(h.warehouses, 8)
	w.preload, w.ramp, w.window = tpccPreload, 2*time.Second, 20*time.Second
	results, err := h.race(ctx, w, h.tacet(), h.mariadb())
	if err != nil {
		return nil, err
	}
	o := w.outcome(fmt.Sprintf("go-tpc, %d warehouses, 8 clients, 4 GiB pools", h.warehouses), "Latencies are New-Order's. "+cachedMethod, results...)
	o.want(reach, 1.25, results[1], "1.25x MariaDB")
	o.want(aim, 2, results[1], "2x MariaDB")
	return o, nil
}

func (h *harness) pointSelect(ctx context.Context) (*outcome, error) {
	return h.raceSysbench(ctx, "oltp_point_select", 5*time.Second)
}

func (h *harness) readWrite(ctx context.Context) (*outcome, error) {
	return h.raceSysbench(ctx, "oltp_read_write", 10*time.Second)
}

func (h *harness) raceSysbench(ctx context.Context, script string, length time.Duration) (*outcome, error) {
	w := workload{
		data: "sysbench", unit: "transactions a second", ramp: time.Second, window: length,
		preload: []string{"SELECT MAX(pad) FROM sbtest1", "SELECT SUM(k) FROM sbtest1"},
		prepare: func(ctx context.Context, e engine, in *instance) error {
			if _, err := h.sysbench(ctx, in, script, "prepare"); err != nil {
				return err
			}
			return settle(ctx, e, in, "sbtest1")
		},
		drive: func(ctx context.Context, _ engine, in *instance, d time.Duration) (window, error) {
			out, err := h.sysbench(ctx, in, "--threads=8", fmt.Sprint("--time=", d.Seconds()), "--report-interval=1", "--percentile=99", script, "run")
			if err != nil {
				return window{}, err
			}
			return parseSysbench(out, d)
		},
		check: checkSysbench,
	}
	results, err := h.race(ctx, w, h.tacet(), h.mariadb())
	if err != nil {
		return nil, err
	}
	o := w.outcome("sysbench "+script+", 500,000 rows, 8 threads, prepared statements, 4 GiB pools", cachedMethod, results...)
	o.want(reach, 1, results[1], "level with MariaDB")
	o.want(aim, 1.5, results[1], "1.5x MariaDB")
	return o, nil
}

// checkSysbench wants every row, and the same in the table as in the index on k.
func checkSysbench(ctx context.Context, _ engine, in *instance, _ float64) error {
	var count, byTable, byIndex int
	err := in.db.QueryRowContext(ctx, "SELECT COUNT(*), SUM(k), (SELECT SUM(k) FROM sbtest1 WHERE k >= 0) FROM sbtest1 WHERE pad <> ''").
		Scan(&count, &byTable, &byIndex)
	if err == nil && (count != sysbenchRows || byTable != byIndex) {
		err = fmt.Errorf("inconsistent: %d rows, whose k sum to %d in the table and to %d in the index", count, byTable, byIndex)
	}
	return err
}

// exclusive spares a lone connection of SQLite the locking of its file.
const exclusive = "locking_mode=EXCLUSIVE"

func (h *harness) embeddedAlone(ctx context.Context) (*outcome, error) {
	o, err := h.embedded(ctx, 1, sqlite().with("SQLite", exclusive))
	if err == nil {
		o.want(reach, 1, o.results[1], "level with SQLite")
	}
	return o, err
}

// loneSQLite has one client, however many the row has.
const loneSQLite = "SQLite, one connection"

func (h *harness) embeddedTogether(ctx context.Context) (*outcome, error) {
	o, err := h.embedded(ctx, 8, sqlite(), sqlite().with(loneSQLite, exclusive))
	if err != nil {
		return nil, err
	}
	o.text = "SQLite has one writer at a time, and its connections spoil each other's caches, so a program may do better to queue its clients " +
		"for one connection. A single client stands for that, without the time in the queue. The targets are judged against the faster way. " + o.text
	best := slices.MaxFunc(o.results[1:], func(a, b *result) int {
		return cmp.Compare(a.samples[o.scores[0]].Median(), b.samples[o.scores[0]].Median())
	})
	o.want(reach, 2, best, "2x SQLite")
	o.want(aim, 3, best, "3x SQLite")
	return o, nil
}

func (h *harness) embedded(ctx context.Context, clients int, peers ...engine) (*outcome, error) {
	data := func(e engine) tpcc.Workload {
		w := tpcc.Workload{Warehouses: h.warehouses, Seed: 1}
		if e.family == "sqlite" {
			w.Dialect = tpcc.SQLite
		}
		return w
	}
	runs := map[string]uint16{} // so that the engines get the same input
	w := workload{
		data: fmt.Sprint("embedded", h.warehouses), unit: "tpmC", preload: tpccPreload, ramp: 2 * time.Second, window: 10 * time.Second,
		prepare: func(ctx context.Context, e engine, in *instance) error {
			if err := data(e).Load(ctx, in.db, nil); err != nil || e.family != "sqlite" {
				return err
			}
			return execute(ctx, in.db, "VACUUM", "ANALYZE")
		},
		drive: func(ctx context.Context, e engine, in *instance, d time.Duration) (window, error) {
			runs[e.name]++
			o := tpcc.RunOptions{Clients: clients, Round: runs[e.name]}
			if e.name == loneSQLite {
				o.Clients = 1
			}
			return driveTPCC(ctx, data(e), in, o, d)
		},
		check: func(ctx context.Context, e engine, in *instance, scored float64) error {
			return checkTPCC(ctx, data(e), in, scored)
		},
	}
	results, err := h.race(ctx, w, append([]engine{embeddedTacet()}, peers...)...)
	if err != nil {
		return nil, err
	}
	return w.outcome(fmt.Sprintf("database/sql, %d warehouses, clients %d, cached", h.warehouses, clients),
		"Both engines run the same prepared statements in this process. SQLite is the C library, with tables WITHOUT ROWID, money as REAL, "+
			"and BEGIN IMMEDIATE for writers. Latencies are New-Order's. "+cachedMethod, results...), nil
}
