package tpcc

import (
	"iter"
	"time"
)

// firstPayment is what every customer has paid when the database is loaded.
const firstPayment cents = 10_00

// A population yields one table's rows by the rules of clause 4.3.3.1, in the
// order of its primary key.
type population struct {
	random
	w   Workload
	now time.Time
	out *inserter
}

// eachDistrict yields every warehouse and district, until an insert has failed.
func (p *population) eachDistrict() iter.Seq2[int, int] {
	return func(yield func(w, d int) bool) {
		for i := range p.w.Warehouses * districts {
			if p.out.err != nil || !yield(i/districts+1, i%districts+1) {
				return
			}
		}
	}
}

// withAddress appends the five columns of an address to a row.
func (p *population) withAddress(row ...any) []any {
	return append(row, p.text(10, 20), p.text(10, 20), p.text(10, 20), p.pick(letters, 2), p.pick(digits, 4)+"11111")
}

func (p *population) tax() string { return rate(p.between(0, 2000)).String() }

func (p *population) items() {
	for i := 1; i <= p.w.items(); i++ {
		p.out.add(i, p.between(1, 10_000), p.text(14, 24), cents(p.between(1_00, 100_00)).String(), p.itemData())
	}
}

func (p *population) warehouses() {
	paid := firstPayment * cents(districts*p.w.customers())
	for w := 1; w <= p.w.Warehouses; w++ {
		p.out.add(p.withAddress(w, p.text(6, 10), p.tax(), paid.String())...)
	}
}

func (p *population) districts() {
	paid := firstPayment * cents(p.w.customers())
	for w, d := range p.eachDistrict() {
		p.out.add(p.withAddress(w, d, p.text(6, 10), p.tax(), paid.String(), p.w.customers()+1)...)
	}
}

func (p *population) stock() {
	var row []any
	for w := 1; w <= p.w.Warehouses && p.out.err == nil; w++ {
		for i := 1; i <= p.w.items(); i++ {
			row = append(row[:0], w, i, p.between(10, 100), 0, 0, 0, p.itemData())
			for range districts {
				row = append(row, p.text(24, 24))
			}
			p.out.add(row...)
		}
	}
}

func (p *population) customers() {
	nameConstant := p.w.constants().loadLastName
	for w, d := range p.eachDistrict() {
		for c := 1; c <= p.w.customers(); c++ {
			name := c - 1 // every name occurs at least once
			if name >= p.w.lastNames() {
				name = p.nuRand(255, nameConstant, 0, p.w.lastNames()-1)
			}
			credit := "GC"
			if p.percent(10) {
				credit = badCredit
			}
			p.out.add(p.withAddress(w, d, c, p.text(8, 16), "OE", lastName(name), p.pick(digits, 16), p.now,
				credit, "50000.00", rate(p.between(0, 5000)).String(),
				(-firstPayment).String(), firstPayment.String(), 1, 0, p.text(300, 500))...)
		}
	}
}

func (p *population) history() {
	for w, d := range p.eachDistrict() {
		for c := 1; c <= p.w.customers(); c++ {
			p.out.add(w, d, c, w, d, p.now, firstPayment.String(), p.text(12, 24))
		}
	}
}

// lineCounts draws each order's number of lines, alike for orders and orderLines.
func (p *population) lineCounts() func() int {
	r := p.w.random(lineCountStream, 0)
	return func() int { return r.between(minLines, maxLines) }
}

func (p *population) orders() {
	lineCount := p.lineCounts()
	for w, d := range p.eachDistrict() {
		for i, c := range p.Perm(p.w.customers()) {
			var carrier any
			if i < p.w.delivered() {
				carrier = p.between(1, carriers)
			}
			p.out.add(w, d, i+1, c+1, p.now, carrier, lineCount(), 1)
		}
	}
}

func (p *population) orderLines() {
	lineCount := p.lineCounts()
	for w, d := range p.eachDistrict() {
		for o := 1; o <= p.w.customers(); o++ {
			for n := range lineCount() {
				var deliveredAt, amount any = p.now, "0.00"
				if o > p.w.delivered() {
					deliveredAt, amount = nil, cents(p.between(1, 9999_99)).String()
				}
				p.out.add(w, d, o, n+1, p.between(1, p.w.items()), w, deliveredAt, 5, amount, p.text(24, 24))
			}
		}
	}
}

func (p *population) newOrders() {
	for w, d := range p.eachDistrict() {
		for o := p.w.delivered() + 1; o <= p.w.customers(); o++ {
			p.out.add(w, d, o)
		}
	}
}
