package tpcc

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"slices"
)

// Check returns the consistency conditions of clause 3.3.2 that an idle database
// violates, each as "condition N: " and the first place found. Its memory does not
// grow with the number of warehouses.
//
// Condition 11, that 2,100 of a district's orders are not new, holds only until the
// first Delivery; Check adds the deliveries that the district's customers have
// counted. None of the twelve looks at stock, so a thirteenth does: S_YTD and
// S_ORDER_CNT add up to the lines ordered since the load.
func (w Workload) Check(ctx context.Context, db *sql.DB) (violations []string, err error) {
	if err := w.Validate(); err != nil {
		return nil, err
	}
	a := &audit{w: w, failed: map[int]string{}}
	err = w.withSession(ctx, db, func(s *session) error {
		a.session = s
		for first := 1; first <= w.Warehouses; first += warehousesPerPass {
			if err := a.warehouses(ctx, first, min(first+warehousesPerPass-1, w.Warehouses)); err != nil {
				return err
			}
		}
		return a.stock()
	})
	for _, condition := range slices.Sorted(maps.Keys(a.failed)) {
		violations = append(violations, fmt.Sprintf("condition %d: %s", condition, a.failed[condition]))
	}
	return violations, err
}

// warehousesPerPass bounds the memory for sums of HISTORY, which has no key to be
// read by, at 5 MB.
const warehousesPerPass = 20

type audit struct {
	*session
	w      Workload
	failed map[int]string
	// The lines ordered since the load, and their quantity.
	newLines, newQuantity int
}

// A place is a warehouse, a district, or a row of one.
type place struct {
	warehouse, district int
	row                 string
	id                  int
}

func (p place) with(row string, id int) place { return place{p.warehouse, p.district, row, id} }

func (p place) String() string {
	switch {
	case p.warehouse == 0:
		return "all warehouses"
	case p.district == 0:
		return fmt.Sprintf("warehouse %d", p.warehouse)
	case p.row == "":
		return fmt.Sprintf("warehouse %d, district %d", p.warehouse, p.district)
	}
	return fmt.Sprintf("warehouse %d, district %d, %s %d", p.warehouse, p.district, p.row, p.id)
}

// equal records a violation unless the two sides of a condition agree.
func equal[T comparable](a *audit, condition int, at place, claim string, left, right T) {
	if left != right && a.failed[condition] == "" {
		a.failed[condition] = fmt.Sprintf("%v: want %s, but they are %v and %v", at, claim, left, right)
	}
}

// payments are the sums of HISTORY for some warehouses.
type payments struct {
	received map[place]cents   // by the warehouse, and by the district, that took them
	made     map[place][]cents // by the customer's district, then id
}

func (a *audit) history(first, last int) (payments, error) {
	p := payments{received: map[place]cents{}, made: map[place][]cents{}}
	var payee, payer place
	var customer int
	var amount cents
	err := a.query(`SELECT h_w_id, h_d_id, SUM(h_amount) FROM history WHERE h_w_id >= ? AND h_w_id <= ?
		GROUP BY h_w_id, h_d_id`, first, last).each(func() {
		p.received[payee] = amount
		p.received[place{warehouse: payee.warehouse}] += amount
	}, &payee.warehouse, &payee.district, &amount)
	if err != nil {
		return p, err
	}
	for i := range (last - first + 1) * districts {
		p.made[place{warehouse: first + i/districts, district: i%districts + 1}] = make([]cents, a.w.customers()+1)
	}
	err = a.query(`SELECT h_c_w_id, h_c_d_id, h_c_id, h_amount FROM history WHERE h_c_w_id >= ? AND h_c_w_id <= ?`,
		first, last).each(func() {
		// A payment by no known customer is missing from the sum that condition 10 needs.
		if made := p.made[payer]; customer > 0 && customer < len(made) {
			made[customer] += amount
		}
	}, &payer.warehouse, &payer.district, &customer, &amount)
	return p, err
}

func (a *audit) warehouses(ctx context.Context, first, last int) error {
	paid, err := a.history(first, last)
	if err != nil {
		return err
	}
	for w := first; w <= last; w++ {
		var ytd, districtsYTD cents
		err := a.query(`SELECT w_ytd, SUM(d_ytd) FROM warehouse JOIN district ON d_w_id = w_id WHERE w_id = ?
			GROUP BY w_ytd`, w).one(&ytd, &districtsYTD)
		if err != nil {
			return err
		}
		at := place{warehouse: w}
		equal(a, 1, at, "W_YTD = sum(D_YTD)", ytd, districtsYTD)
		equal(a, 8, at, "W_YTD = sum(H_AMOUNT)", ytd, paid.received[at])
		for at.district = 1; at.district <= districts; at.district++ {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := a.district(at, paid); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *audit) district(at place, paid payments) error {
	var ytd cents
	var nextOrder int
	err := a.query(`SELECT d_ytd, d_next_o_id FROM district WHERE d_w_id = ? AND d_id = ?`, at.warehouse, at.district).
		one(&ytd, &nextOrder)
	if err != nil {
		return err
	}
	equal(a, 9, at, "D_YTD = sum(H_AMOUNT)", ytd, paid.received[at])
	book, err := a.readOrders(at)
	if err != nil {
		return err
	}
	notNew, billed := a.orders(at, book, nextOrder)

	var id, deliveries, allDeliveries, customers int
	var balance, ytdPayment cents
	made := paid.made[at]
	err = a.query(`SELECT c_id, c_balance, c_ytd_payment, c_delivery_cnt FROM customer
		WHERE c_w_id = ? AND c_d_id = ? AND c_id >= 1 AND c_id < ?`, at.warehouse, at.district, len(made)).each(func() {
		customer := at.with("customer", id)
		equal(a, 10, customer, "C_BALANCE = sum(OL_AMOUNT) - sum(H_AMOUNT)", balance, billed[id]-made[id])
		equal(a, 12, customer, "C_BALANCE + C_YTD_PAYMENT = sum(OL_AMOUNT)", balance+ytdPayment, billed[id])
		allDeliveries += deliveries
		customers++
	}, &id, &balance, &ytdPayment, &deliveries)
	if err != nil {
		return err
	}
	equal(a, 10, at, "customers found = customers loaded", customers, a.w.customers())
	equal(a, 11, at, "orders - new orders = those loaded as delivered + sum(C_DELIVERY_CNT)",
		notNew, a.w.delivered()+allDeliveries)
	return nil
}

// An orderRecord is what the three tables say of one order id.
type orderRecord struct {
	// From ORDERS.
	exists, hasCarrier  bool
	customer, lineCount int
	// From NEW_ORDER.
	isNew bool
	// From ORDER_LINE.
	lines, deliveredLines, quantity int
	deliveredAmount                 cents
}

func (a *audit) readOrders(at place) (map[int]orderRecord, error) {
	book := make(map[int]orderRecord, a.w.customers())
	var id int
	var o orderRecord
	err := a.query(`SELECT ol_o_id, COUNT(*), COUNT(ol_delivery_d), SUM(ol_quantity),
		SUM(CASE WHEN ol_delivery_d IS NULL THEN 0.00 ELSE ol_amount END)
		FROM order_line WHERE ol_w_id = ? AND ol_d_id = ? GROUP BY ol_o_id`, at.warehouse, at.district).
		each(func() { book[id] = o }, &id, &o.lines, &o.deliveredLines, &o.quantity, &o.deliveredAmount)
	if err != nil {
		return nil, err
	}
	var customer, lineCount int
	var carrier sql.NullInt64
	err = a.query(`SELECT o_id, o_c_id, o_carrier_id, o_ol_cnt FROM orders WHERE o_w_id = ? AND o_d_id = ?`,
		at.warehouse, at.district).each(func() {
		o := book[id]
		o.exists, o.hasCarrier, o.customer, o.lineCount = true, carrier.Valid, customer, lineCount
		book[id] = o
	}, &id, &customer, &carrier, &lineCount)
	if err != nil {
		return nil, err
	}
	err = a.query(`SELECT no_o_id FROM new_order WHERE no_w_id = ? AND no_d_id = ?`, at.warehouse, at.district).
		each(func() {
			o := book[id]
			o.isNew = true
			book[id] = o
		}, &id)
	return book, err
}

// orders checks conditions 2 to 7. It returns how many more orders there are than
// new ones, and what each customer has been billed.
func (a *audit) orders(at place, book map[int]orderRecord, nextOrder int) (notNew int, billed map[int]cents) {
	billed = make(map[int]cents, a.w.customers())
	var orders, lastOrder, lines, lineCounts int
	var waiting []int
	for _, id := range slices.Sorted(maps.Keys(book)) {
		o, order := book[id], at.with("order", id)
		if o.exists {
			orders, lastOrder = orders+1, id
		}
		if o.isNew {
			waiting = append(waiting, id)
		}
		if id > a.w.customers() {
			a.newLines += o.lines
			a.newQuantity += o.quantity
		}
		lines += o.lines
		lineCounts += o.lineCount
		billed[o.customer] += o.deliveredAmount
		shipped := 0
		if o.hasCarrier {
			shipped = o.lines
		}
		equal(a, 5, order, "has no carrier = is in NEW_ORDER", o.exists && !o.hasCarrier, o.isNew)
		equal(a, 6, order, "O_OL_CNT = lines", o.lineCount, o.lines)
		equal(a, 7, order, "lines with a delivery date = lines with a carrier", o.deliveredLines, shipped)
	}
	equal(a, 2, at, "D_NEXT_O_ID - 1 = max(O_ID)", nextOrder-1, lastOrder)
	if n := len(waiting); n > 0 {
		equal(a, 2, at, "D_NEXT_O_ID - 1 = max(NO_O_ID)", nextOrder-1, waiting[n-1])
		equal(a, 3, at, "max(NO_O_ID) - min(NO_O_ID) + 1 = new orders", waiting[n-1]-waiting[0]+1, n)
	}
	equal(a, 4, at, "sum(O_OL_CNT) = lines", lineCounts, lines)
	return orders - len(waiting), billed
}

func (a *audit) stock() error {
	var quantity, lines int
	if err := a.query(`SELECT SUM(s_ytd), SUM(s_order_cnt) FROM stock`).one(&quantity, &lines); err != nil {
		return err
	}
	equal(a, 13, place{}, "sum(S_YTD) = quantity ordered since the load", quantity, a.newQuantity)
	equal(a, 13, place{}, "sum(S_ORDER_CNT) = lines ordered since the load", lines, a.newLines)
	return nil
}
