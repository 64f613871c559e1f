package tpcc

import (
	"cmp"
	"slices"
	"time"
)

const (
	minLines, maxLines = 5, 15
	carriers           = 10
)

type customerKey struct {
	Warehouse int `json:"warehouse"`
	District  int `json:"district"`
	ID        int `json:"id"`
}

// A receipt is what a finished transaction tells its terminal. Its JSON is a line of the journal.
type receipt struct {
	Kind      Kind        `json:"kind"`
	Warehouse int         `json:"warehouse"`
	District  int         `json:"district,omitzero"`
	Customer  customerKey `json:"customer,omitzero"`
	// Order is the one that New-Order entered or Order-Status found.
	Order int `json:"order,omitzero"`
	// Amount is New-Order's total, with discount and taxes, or the sum paid.
	Amount cents `json:"cents,omitzero"`
	// Brands has a letter for each line of a New-Order: B for brand, G for generic.
	Brands string `json:"brands,omitzero"`
	// Delivered has Delivery's order for each district, or zero where none was waiting.
	Delivered [districts]int `json:"delivered,omitzero"`
	Carrier   int            `json:"carrier,omitzero"`
	// Count is the number of lines that Order-Status found, or of items low on stock.
	Count      int  `json:"count,omitzero"`
	RolledBack bool `json:"rolled_back,omitzero"`

	deadlocks int
	latency   time.Duration
}

// A terminal draws the input of transactions.
type terminal struct {
	random
	w Workload
	c constants
}

func (t *terminal) home() (warehouse, district int) {
	return t.between(1, t.w.Warehouses), t.between(1, districts)
}

// remote returns a warehouse other than home, if there is one.
func (t *terminal) remote(home int) int {
	if t.w.Warehouses == 1 {
		return home
	}
	return (home+t.IntN(t.w.Warehouses-1))%t.w.Warehouses + 1
}

func (t *terminal) customerID() int { return t.nuRand(1023, t.c.customer, 1, t.w.customers()) }

func (t *terminal) lookup(warehouse, district int) lookup {
	l := lookup{customerKey: customerKey{Warehouse: warehouse, District: district}}
	if t.percent(60) {
		l.lastName = lastName(t.nuRand(255, t.c.runLastName, 0, t.w.lastNames()-1))
	} else {
		l.ID = t.customerID()
	}
	return l
}

// newOrder follows clause 2.4.1.
func (t *terminal) newOrder() transaction {
	w, d := t.home()
	tx := newOrder{customer: customerKey{w, d, t.customerID()}, lines: make([]line, t.between(minLines, maxLines))}
	for i := range tx.lines {
		tx.lines[i] = line{item: t.nuRand(8191, t.c.item, 1, t.w.items()), supplier: w, quantity: t.between(1, 10)}
		if t.percent(1) {
			tx.lines[i].supplier = t.remote(w)
		}
	}
	if t.percent(1) {
		tx.lines[0].item = t.w.items() + 1
	}
	// This is the order of locking. It leaves an unused item last, where it belongs.
	slices.SortFunc(tx.lines, func(a, b line) int { return cmp.Or(a.item-b.item, a.supplier-b.supplier) })
	return tx
}

// payment follows clause 2.5.1.
func (t *terminal) payment() transaction {
	w, d := t.home()
	tx := payment{warehouse: w, district: d, amount: cents(t.between(1_00, 5000_00))}
	if t.percent(15) {
		w, d = t.remote(w), t.between(1, districts)
	}
	tx.payer = t.lookup(w, d)
	return tx
}

// orderStatus follows clause 2.6.1.
func (t *terminal) orderStatus() transaction { return orderStatus{t.lookup(t.home())} }

// delivery follows clause 2.7.1.
func (t *terminal) delivery() transaction {
	w, _ := t.home()
	return delivery{warehouse: w, carrier: t.between(1, carriers)}
}

// stockLevel follows clause 2.8.1.
func (t *terminal) stockLevel() transaction {
	w, d := t.home()
	return stockLevel{warehouse: w, district: d, threshold: t.between(10, 20)}
}
