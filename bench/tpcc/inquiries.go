package tpcc

// orderStatus shows a customer's latest order (clause 2.6.2).
type orderStatus struct{ asker lookup }

func (tx orderStatus) run(s *session) (receipt, error) {
	c, err := tx.asker.find(s)
	out := receipt{Warehouse: c.Warehouse, District: c.District, Customer: c}
	if err != nil {
		return out, err
	}
	err = s.query(`SELECT c_balance, c_first, c_middle, c_last FROM customer
		WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?`, c.Warehouse, c.District, c.ID).one(thenDisplayed(4)...)
	if err != nil {
		return out, err
	}
	err = s.query(`SELECT o_id, o_entry_d, o_carrier_id FROM orders WHERE o_w_id = ? AND o_d_id = ? AND o_c_id = ?
		ORDER BY o_id DESC LIMIT 1`, c.Warehouse, c.District, c.ID).one(thenDisplayed(2, &out.Order)...)
	if err != nil {
		return out, err
	}
	err = s.query(`SELECT ol_i_id, ol_supply_w_id, ol_quantity, ol_amount, ol_delivery_d FROM order_line
		WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?`, c.Warehouse, c.District, out.Order).
		each(func() { out.Count++ }, thenDisplayed(5)...)
	return out, err
}

// stockLevel counts the items of a district's last 20 orders that are low on stock (clause 2.8.2).
type stockLevel struct{ warehouse, district, threshold int }

func (tx stockLevel) run(s *session) (receipt, error) {
	w, d := tx.warehouse, tx.district
	out := receipt{Warehouse: w, District: d}
	var next int
	if err := s.query(`SELECT d_next_o_id FROM district WHERE d_w_id = ? AND d_id = ?`, w, d).one(&next); err != nil {
		return out, err
	}
	err := s.query(`SELECT COUNT(DISTINCT s_i_id) FROM order_line JOIN stock ON s_w_id = ol_w_id AND s_i_id = ol_i_id
		WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id >= ? AND ol_o_id < ? AND s_quantity < ?`,
		w, d, next-20, next, tx.threshold).one(&out.Count)
	return out, err
}
