package tpcc

import (
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/tacetdb/tacet/bench/internal/benchtest"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func openDB(t *testing.T) *sql.DB {
	return benchtest.Open(t, engine.Options{FS: device.NewMemFS(), Pool: 2 * engine.MiB})
}

// small has 1,000 items, and 30 customers in a district with 10 names among them.
var small = Workload{Warehouses: 2, Shrink: 100, Seed: 7}

func loaded(t *testing.T) *sql.DB {
	t.Helper()
	t.Log("seed", small.Seed)
	db := openDB(t)
	if err := small.Load(t.Context(), db, nil); err != nil {
		t.Fatal(err)
	}
	return db
}

func exec(t *testing.T, db *sql.DB, statements ...string) {
	t.Helper()
	for _, s := range statements {
		if _, err := db.Exec(s); err != nil {
			t.Fatalf("%s: %v", s, err)
		}
	}
}

func inSession(t *testing.T, db *sql.DB, use func(*session) error) {
	t.Helper()
	if err := small.withSession(t.Context(), db, use); err != nil {
		t.Fatal(err)
	}
}

// expect compares a result with rows of values that spaces separate.
func expect(t *testing.T, db *sql.DB, query string, want ...string) {
	t.Helper()
	values := make([]string, len(strings.Split(want[0], " ")))
	var columns []any
	for i := range values {
		columns = append(columns, &values[i])
	}
	var got []string
	inSession(t, db, func(s *session) error {
		return s.query(query).each(func() { got = append(got, strings.Join(values, " ")) }, columns...)
	})
	if !slices.Equal(got, want) {
		t.Errorf("%s\n got %q\nwant %q", query, got, want)
	}
}

func perform(t *testing.T, db *sql.DB, tx transaction) (out receipt) {
	t.Helper()
	inSession(t, db, func(s *session) (err error) {
		out, err = execute(s, tx)
		return err
	})
	return out
}

func violated(t *testing.T, db *sql.DB) (conditions []int) {
	t.Helper()
	violations, err := small.Check(t.Context(), db)
	if err != nil {
		t.Fatal(err)
	}
	for _, v := range violations {
		t.Log(v)
		var condition int
		if _, err := fmt.Sscanf(v, "condition %d:", &condition); err != nil {
			t.Fatal(err)
		}
		conditions = append(conditions, condition)
	}
	return conditions
}

func TestPopulation(t *testing.T) {
	db := loaded(t)
	for table, rows := range map[string]string{
		"item": "1000", "warehouse": "2", "stock": "2000", "district": "20",
		"customer": "600", "history": "600", "orders": "600", "new_order": "180",
	} {
		expect(t, db, "SELECT COUNT(*) FROM "+table, rows)
	}
	expect(t, db, "SELECT MIN(s_quantity), MAX(s_quantity) FROM stock", "10 100")
	expect(t, db, "SELECT MIN(o_ol_cnt), MAX(o_ol_cnt), COUNT(o_carrier_id) FROM orders", "5 15 420")
	expect(t, db, "SELECT COUNT(*) FROM (SELECT DISTINCT o_w_id, o_d_id, o_c_id FROM orders) AS o", "600")
	expect(t, db, "SELECT COUNT(*) FROM (SELECT DISTINCT c_w_id, c_d_id, c_last FROM customer) AS c", "200")
	if got := violated(t, db); got != nil {
		t.Errorf("violates %v", got)
	}
}

func TestNewOrder(t *testing.T) {
	db := loaded(t)
	exec(t, db,
		"UPDATE warehouse SET w_tax = 0.1", "UPDATE district SET d_tax = 0.05", "UPDATE customer SET c_discount = 0.2",
		"UPDATE item SET i_price = 10.01, i_data = 'an ORIGINAL' WHERE i_id IN (1, 2)",
		"UPDATE stock SET s_quantity = 13, s_data = 'ORIGINAL too', s_dist_03 = 'near' WHERE s_w_id = 1 AND s_i_id = 1",
		"UPDATE stock SET s_quantity = 13, s_data = 'plain', s_dist_03 = 'far' WHERE s_w_id = 2 AND s_i_id = 2")
	order := newOrder{customerKey{1, 3, 9}, []line{{1, 1, 3}, {2, 2, 4}}}

	bad := newOrder{order.customer, append(slices.Clone(order.lines), line{small.items() + 1, 1, 1})}
	if out := perform(t, db, bad); !out.RolledBack {
		t.Errorf("with an unused item: %+v", out)
	}
	// 70.07 * 0.8 * 1.15 = 64.4644
	if out := perform(t, db, order); out.RolledBack || out.Order != 31 || out.Amount != 64_46 || out.Brands != "BG" {
		t.Errorf("got %+v", out)
	}
	expect(t, db, "SELECT s_quantity, s_ytd, s_order_cnt, s_remote_cnt FROM stock WHERE s_ytd > 0 ORDER BY s_w_id",
		"10 3 1 0", "100 4 1 1")
	expect(t, db, "SELECT o_d_id, o_c_id, o_ol_cnt, o_all_local FROM orders WHERE o_id > 30", "3 9 2 0")
	expect(t, db, "SELECT ol_amount, ol_dist_info FROM order_line WHERE ol_o_id > 30 ORDER BY ol_number",
		"30.03 near", "40.04 far")
	if out := perform(t, db, orderStatus{lookup{customerKey: order.customer}}); out.Order != 31 || out.Count != 2 {
		t.Errorf("status %+v", out)
	}
}

func TestPaymentByLastName(t *testing.T) {
	db := loaded(t)
	for id, first := range map[int]string{11: "D", 12: "A", 13: "C", 14: "B"} {
		exec(t, db, fmt.Sprintf(`UPDATE customer SET c_last = 'SMITH', c_first = '%s', c_credit = 'BC', c_data = '%s'
			WHERE c_w_id = 2 AND c_d_id = 5 AND c_id = %d`, first, strings.Repeat("x", 499), id))
	}
	out := perform(t, db, payment{1, 3, lookup{customerKey{2, 5, 0}, "SMITH"}, 12_34})
	if out.Customer != (customerKey{2, 5, 14}) {
		t.Errorf("paid by %+v, want the second of four by first name", out.Customer)
	}
	note := "14 5 2 3 1 12.34|"
	expect(t, db, "SELECT c_balance, c_ytd_payment FROM customer WHERE c_payment_cnt = 2", "-22.34 22.34")
	expect(t, db, "SELECT c_id FROM customer WHERE c_data = '"+note+strings.Repeat("x", 500-len(note))+"'", "14")
	expect(t, db, "SELECT h_c_w_id, h_c_d_id, h_c_id, h_w_id, h_d_id FROM history WHERE h_amount = 12.34", "2 5 14 1 3")
}

func TestDeliverySkipsDistrictsWithoutOrders(t *testing.T) {
	db := loaded(t)
	exec(t, db, "DELETE FROM new_order WHERE no_d_id = 2", "DELETE FROM new_order WHERE no_d_id = 3 AND no_o_id < 25")
	want := [districts]int{22, 0, 25, 22, 22, 22, 22, 22, 22, 22}
	if out := perform(t, db, delivery{2, 4}); out.Delivered != want {
		t.Errorf("delivered %v, want %v", out.Delivered, want)
	}
	expect(t, db, "SELECT o_w_id, COUNT(*) FROM orders WHERE o_id > 21 AND o_carrier_id = 4 GROUP BY o_w_id", "2 9")
}

func TestStockLevelCountsDistinctItemsOfTwentyOrders(t *testing.T) {
	db := loaded(t)
	exec(t, db, "UPDATE stock SET s_quantity = 15", "UPDATE stock SET s_quantity = 14 WHERE s_w_id = 1 AND s_i_id <= 3",
		"UPDATE order_line SET ol_i_id = CASE ol_o_id WHEN 10 THEN 1 WHEN 11 THEN 2 WHEN 30 THEN 3 ELSE 4 END")
	if out := perform(t, db, stockLevel{1, 6, 15}); out.Count != 2 {
		t.Errorf("%d items are low, want 2", out.Count)
	}
}

func TestConcurrentRunStaysConsistent(t *testing.T) {
	db := loaded(t)
	var mu sync.Mutex
	var journal strings.Builder
	kinds, entered := map[Kind]int{}, 0
	err := small.Run(t.Context(), db, RunOptions{Clients: 8, Transactions: 1000, Journal: &journal, Observe: func(o Outcome) {
		mu.Lock()
		defer mu.Unlock()
		kinds[o.Kind]++
		if o.Kind == NewOrder && !o.RolledBack {
			entered++
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	if want := (map[Kind]int{NewOrder: 450, Payment: 430, OrderStatus: 40, Delivery: 40, StockLevel: 40}); !maps.Equal(kinds, want) {
		t.Errorf("ran %v, want %v", kinds, want)
	}
	const fields = "brands carrier cents count customer customer.district customer.id customer.warehouse delivered district kind order rolled_back warehouse"
	lines := strings.Fields(journal.String())
	if got := benchtest.Fields(t, []byte("["+strings.Join(lines, ",")+"]")); len(lines) != 1000 || strings.Join(got, " ") != fields {
		t.Errorf("the journal has %d lines, with the fields %v", len(lines), got)
	}
	expect(t, db, "SELECT COUNT(*) FROM orders", fmt.Sprint(600+entered))
	expect(t, db, "SELECT COUNT(*) FROM history", "1030")
	if got := violated(t, db); got != nil {
		t.Errorf("violates %v", got)
	}
}

func TestEachConditionNoticesItsDamage(t *testing.T) {
	const (
		customer = " WHERE c_w_id = 2 AND c_d_id = 10 AND c_id = 30"
		order    = " WHERE o_w_id = 2 AND o_d_id = 10 AND o_id = 25"
		line     = " WHERE ol_w_id = 2 AND ol_d_id = 10 AND ol_o_id = 25 AND ol_number = 1"
		payment  = " WHERE h_c_w_id = 2 AND h_c_d_id = 10 AND h_c_id = 30"
		district = " WHERE d_w_id = 2 AND d_id = 10"
	)
	db := loaded(t)
	// With one connection, Check runs inside the transaction that did the damage.
	db.SetMaxOpenConns(1)
	for damage, want := range map[string][]int{
		"UPDATE warehouse SET w_ytd = w_ytd + 0.01 WHERE w_id = 2":                  {1, 8},
		"UPDATE district SET d_ytd = d_ytd - 0.01" + district:                       {1, 9},
		"UPDATE district SET d_next_o_id = 32" + district:                           {2},
		"DELETE FROM new_order WHERE no_w_id = 2 AND no_d_id = 10 AND no_o_id = 30": {2, 5, 11},
		"DELETE FROM new_order WHERE no_w_id = 2 AND no_d_id = 10 AND no_o_id = 25": {3, 5, 11},
		"DELETE FROM order_line" + line:                                             {4, 6},
		"DELETE FROM orders" + order:                                                {4, 5, 6, 11},
		"UPDATE orders SET o_carrier_id = 1" + order:                                {5, 7},
		"UPDATE order_line SET ol_o_id = 26, ol_number = 99" + line:                 {6},
		"UPDATE order_line SET ol_delivery_d = '2020-01-01 00:00:00'" + line:        {7, 10, 12},
		"UPDATE history SET h_w_id = 1" + payment:                                   {8, 9},
		"UPDATE history SET h_d_id = 9" + payment:                                   {9},
		"UPDATE history SET h_c_id = 29" + payment:                                  {10},
		"DELETE FROM customer" + customer:                                           {10},
		"UPDATE customer SET c_delivery_cnt = 1" + customer:                         {11},
		"UPDATE customer SET c_ytd_payment = 10.01" + customer:                      {12},
		"UPDATE stock SET s_ytd = 1 WHERE s_w_id = 2 AND s_i_id = 5":                {13},
		"UPDATE stock SET s_order_cnt = 1 WHERE s_w_id = 2 AND s_i_id = 5":          {13},
	} {
		exec(t, db, "BEGIN", damage)
		if got := violated(t, db); !slices.Equal(got, want) {
			t.Errorf("%s: violates %v, want %v", damage, got, want)
		}
		exec(t, db, "ROLLBACK")
	}
}
