package tpcc

import "fmt"

const (
	badCredit       = "BC"
	maxCustomerData = 500
)

// A lookup names a customer by id, or else by last name.
type lookup struct {
	customerKey
	lastName string
}

// find picks, of the customers with the last name, the middle one by first name.
func (l lookup) find(s *session) (customerKey, error) {
	if l.lastName == "" {
		return l.customerKey, nil
	}
	var ids []int
	var id int
	err := s.query(`SELECT c_id FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_last = ? ORDER BY c_first`,
		l.Warehouse, l.District, l.lastName).each(func() { ids = append(ids, id) }, &id)
	if err != nil {
		return customerKey{}, err
	}
	if len(ids) == 0 {
		return customerKey{}, fmt.Errorf("no customer %s in warehouse %d, district %d", l.lastName, l.Warehouse, l.District)
	}
	return customerKey{l.Warehouse, l.District, ids[(len(ids)-1)/2]}, nil
}

// payment records a customer's payment (clause 2.5.2).
type payment struct {
	warehouse, district int
	payer               lookup
	amount              cents
}

func (tx payment) run(s *session) (receipt, error) {
	w, d := tx.warehouse, tx.district
	c, err := tx.payer.find(s)
	out := receipt{Warehouse: w, District: d, Customer: c, Amount: tx.amount}
	if err != nil {
		return out, err
	}
	if err := tx.credit(s, c); err != nil {
		return out, err
	}
	var warehouseName, districtName string
	err = s.query(`SELECT w_name, w_street_1, w_street_2, w_city, w_state, w_zip FROM warehouse WHERE w_id = ?`, w).
		one(thenDisplayed(5, &warehouseName)...)
	if err != nil {
		return out, err
	}
	err = s.query(`SELECT d_name, d_street_1, d_street_2, d_city, d_state, d_zip FROM district
		WHERE d_w_id = ? AND d_id = ?`, w, d).one(thenDisplayed(5, &districtName)...)
	if err != nil {
		return out, err
	}
	err = s.change(1, `INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
		c.Warehouse, c.District, c.ID, w, d, timestamp(), tx.amount.String(), warehouseName+"    "+districtName)
	if err != nil {
		return out, err
	}
	err = s.change(1, `UPDATE district SET d_ytd = d_ytd + ? * 0.01 WHERE d_w_id = ? AND d_id = ?`, int64(tx.amount), w, d)
	if err != nil {
		return out, err
	}
	return out, s.change(1, `UPDATE warehouse SET w_ytd = w_ytd + ? * 0.01 WHERE w_id = ?`, int64(tx.amount), w)
}

// credit books the payment to the customer, and notes it in C_DATA if the credit is bad.
func (tx payment) credit(s *session, c customerKey) error {
	const (
		where  = ` WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?`
		update = `UPDATE customer SET c_balance = ?, c_ytd_payment = c_ytd_payment + ? * 0.01, c_payment_cnt = c_payment_cnt + 1`
	)
	var credit, data string
	var balance cents
	err := s.query(`SELECT c_credit, c_balance, c_first, c_middle, c_last, c_street_1, c_street_2, c_city, c_state,
		c_zip, c_phone, c_since, c_credit_lim, c_discount FROM customer`+where+` FOR UPDATE`,
		c.Warehouse, c.District, c.ID).one(thenDisplayed(12, &credit, &balance)...)
	if err != nil {
		return err
	}
	balance -= tx.amount
	if credit != badCredit {
		return s.change(1, update+where, balance.String(), int64(tx.amount), c.Warehouse, c.District, c.ID)
	}
	if err := s.query(`SELECT c_data FROM customer`+where+` FOR UPDATE`, c.Warehouse, c.District, c.ID).one(&data); err != nil {
		return err
	}
	data = fmt.Sprintf("%d %d %d %d %d %s|%s", c.ID, c.District, c.Warehouse, tx.district, tx.warehouse, tx.amount, data)
	return s.change(1, update+`, c_data = ?`+where,
		balance.String(), int64(tx.amount), data[:min(len(data), maxCustomerData)], c.Warehouse, c.District, c.ID)
}
