package tpcc

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

var errUnusedItem = errors.New("item number is not valid")

// newOrder enters an order (clause 2.4.2).
type newOrder struct {
	customer customerKey
	lines    []line
}

type line struct{ item, supplier, quantity int }

// A supply is a line that has been priced and taken from stock.
type supply struct {
	line
	amount       cents
	districtInfo string
	brand        byte
}

func (tx newOrder) run(s *session) (receipt, error) {
	w, d := tx.customer.Warehouse, tx.customer.District
	out := receipt{Warehouse: w, District: d, Customer: tx.customer}
	var discount, warehouseTax, districtTax rate
	err := s.query(`SELECT c_discount, w_tax, c_last, c_credit FROM customer JOIN warehouse ON w_id = c_w_id
		WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?`, w, d, tx.customer.ID).one(thenDisplayed(2, &discount, &warehouseTax)...)
	if err != nil {
		return out, err
	}

	// An unused item ends the transaction only after all other work (clause 2.4.2.3).
	var supplies []supply
	var verdict error
	for _, l := range tx.lines {
		switch supplied, err := tx.supply(s, l); {
		case errors.Is(err, errUnusedItem):
			verdict = err
		case err != nil:
			return out, err
		default:
			supplies = append(supplies, supplied)
			out.Amount += supplied.amount
			out.Brands += string(supplied.brand)
		}
	}

	err = s.query(`SELECT d_tax, d_next_o_id FROM district WHERE d_w_id = ? AND d_id = ? FOR UPDATE`, w, d).
		one(&districtTax, &out.Order)
	if err != nil {
		return out, err
	}
	if err := tx.enter(s, out.Order, supplies); err != nil {
		return out, err
	}
	const scale = cents(whole * whole)
	out.Amount = (out.Amount*cents(whole-discount)*cents(whole+warehouseTax+districtTax) + scale/2) / scale
	return out, verdict
}

var selectStock = func() (byDistrict [districts + 1]string) {
	for d := 1; d <= districts; d++ {
		byDistrict[d] = fmt.Sprintf(
			`SELECT s_quantity, s_data, s_dist_%02d FROM stock WHERE s_w_id = ? AND s_i_id = ? FOR UPDATE`, d)
	}
	return byDistrict
}()

func (tx newOrder) supply(s *session, l line) (supply, error) {
	out := supply{line: l, brand: 'G'}
	var price cents
	var itemData, stockData string
	err := s.query(`SELECT i_price, i_data, i_name FROM item WHERE i_id = ?`, l.item).one(&price, &itemData, displayed{})
	if errors.Is(err, sql.ErrNoRows) {
		return out, errUnusedItem
	} else if err != nil {
		return out, err
	}
	var quantity int
	err = s.query(selectStock[tx.customer.District], l.supplier, l.item).one(&quantity, &stockData, &out.districtInfo)
	if err != nil {
		return out, err
	}
	out.amount = price * cents(l.quantity)
	if strings.Contains(itemData, brandMark) && strings.Contains(stockData, brandMark) {
		out.brand = 'B'
	}
	if quantity -= l.quantity; quantity < 10 {
		quantity += 91
	}
	remote := 0
	if l.supplier != tx.customer.Warehouse {
		remote = 1
	}
	return out, s.change(1, `UPDATE stock
		SET s_quantity = ?, s_ytd = s_ytd + ?, s_order_cnt = s_order_cnt + 1, s_remote_cnt = s_remote_cnt + ?
		WHERE s_w_id = ? AND s_i_id = ?`, quantity, l.quantity, remote, l.supplier, l.item)
}

func (tx newOrder) enter(s *session, order int, supplies []supply) error {
	const lineWidth = 10
	w, d := tx.customer.Warehouse, tx.customer.District
	allLocal := 1
	lines := make([]any, 0, lineWidth*len(supplies))
	for i, l := range supplies {
		lines = append(lines, w, d, order, i+1, l.item, l.supplier, nil, l.quantity, l.amount.String(), l.districtInfo)
		if l.supplier != w {
			allLocal = 0
		}
	}
	if err := s.change(1, `UPDATE district SET d_next_o_id = ? WHERE d_w_id = ? AND d_id = ?`, order+1, w, d); err != nil {
		return err
	}
	err := s.change(1, `INSERT INTO orders VALUES (?, ?, ?, ?, ?, NULL, ?, ?)`,
		w, d, order, tx.customer.ID, timestamp(), len(tx.lines), allLocal)
	if err != nil {
		return err
	}
	if err := s.change(1, `INSERT INTO new_order VALUES (?, ?, ?)`, w, d, order); err != nil {
		return err
	}
	return s.insert("order_line", lineWidth, lines...)
}
