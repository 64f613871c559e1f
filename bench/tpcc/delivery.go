package tpcc

import (
	"database/sql"
	"errors"
)

// delivery delivers the oldest waiting order of each district (clause 2.7.4).
type delivery struct{ warehouse, carrier int }

func (tx delivery) run(s *session) (receipt, error) {
	out := receipt{Warehouse: tx.warehouse, Carrier: tx.carrier}
	for i := range out.Delivered {
		err := s.query(`SELECT no_o_id FROM new_order WHERE no_w_id = ? AND no_d_id = ?
			ORDER BY no_o_id LIMIT 1 FOR UPDATE`, tx.warehouse, i+1).one(&out.Delivered[i])
		if errors.Is(err, sql.ErrNoRows) {
			continue
		} else if err != nil {
			return out, err
		}
		if err := tx.deliver(s, i+1, out.Delivered[i]); err != nil {
			return out, err
		}
	}
	return out, nil
}

// deliver reads with FOR UPDATE, since the order may be younger than any snapshot it has.
func (tx delivery) deliver(s *session, d, order int) error {
	const (
		whereOrder = ` WHERE o_w_id = ? AND o_d_id = ? AND o_id = ?`
		whereLines = ` WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?`
	)
	w := tx.warehouse
	if err := s.change(1, `DELETE FROM new_order WHERE no_w_id = ? AND no_d_id = ? AND no_o_id = ?`, w, d, order); err != nil {
		return err
	}
	var customer, lines int
	if err := s.query(`SELECT o_c_id FROM orders`+whereOrder+` FOR UPDATE`, w, d, order).one(&customer); err != nil {
		return err
	}
	if err := s.change(1, `UPDATE orders SET o_carrier_id = ?`+whereOrder, tx.carrier, w, d, order); err != nil {
		return err
	}
	var amount, total cents
	err := s.query(`SELECT ol_amount FROM order_line`+whereLines+` FOR UPDATE`, w, d, order).
		each(func() { lines, total = lines+1, total+amount }, &amount)
	if err != nil {
		return err
	}
	if err := s.change(lines, `UPDATE order_line SET ol_delivery_d = ?`+whereLines, timestamp(), w, d, order); err != nil {
		return err
	}
	return s.change(1, `UPDATE customer SET c_balance = c_balance + ? * 0.01, c_delivery_cnt = c_delivery_cnt + 1
		WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?`, int64(total), w, d, customer)
}
