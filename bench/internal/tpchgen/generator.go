package tpchgen

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// Days count from the first order (clause 4.2.2.12).
const (
	today   = 1263 // 1995-06-17
	lastDay = 2556 // 1998-12-31
)

var dayNames = sync.OnceValue(func() (names []string) {
	for day := range lastDay + 1 {
		names = append(names, time.Date(1992, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly))
	}
	return names
})

// generator writes rows by the rules of clause 4.2.3, a line each, with bars between the fields.
type generator struct {
	Workload
	*random
	out   []byte
	lines []line
}

func (w Workload) newGenerator() *generator { return &generator{Workload: w, random: newRandom()} }

func (g *generator) text(fields ...string) *generator {
	for _, field := range fields {
		g.out = append(append(g.out, field...), '|')
	}
	return g
}

func (g *generator) number(fields ...int) *generator {
	for _, field := range fields {
		g.out = append(strconv.AppendInt(g.out, int64(field), 10), '|')
	}
	return g
}

func (g *generator) cents(fields ...int) *generator {
	for _, cents := range fields {
		if cents < 0 {
			g.out, cents = append(g.out, '-'), -cents
		}
		g.out = append(strconv.AppendInt(g.out, int64(cents/100), 10), '.', byte('0'+cents/10%10), byte('0'+cents%10), '|')
	}
	return g
}

func (g *generator) endRow() { g.out[len(g.out)-1] = '\n' }

func (g *generator) region(n int) {
	g.restart(g.Seed, 'r', n)
	g.number(n).text(regions[n], g.comment(31, 115)).endRow()
}

func (g *generator) nation(n int) {
	g.restart(g.Seed, 'n', n)
	g.number(n).text(nations[n]).number(regionOf[n]).text(g.comment(31, 114)).endRow()
}

// contact writes the columns that suppliers and customers share.
func (g *generator) contact(kind string, key int) *generator {
	nation := g.IntN(len(nations))
	phone := fmt.Sprintf("%d-%d-%d-%d", 10+nation, g.between(100, 999), g.between(100, 999), g.between(1000, 9999))
	return g.number(key).text(fmt.Sprintf("%s#%09d", kind, key), g.address()).number(nation).text(phone).cents(g.between(-99999, 999999))
}

func (g *generator) supplier(n int) {
	// One supplier in each 2,000 has complaints, and another is recommended.
	const group = 2000
	g.restart(g.Seed, 'g', n/group)
	remarked := slices.Index(g.distinct(2, 0, group-1), n%group)
	g.restart(g.Seed, 's', n)
	comment := []byte(g.comment(25, 100))
	if remarked >= 0 {
		const first, wordLength = "Customer ", 10
		at := g.IntN(len(comment) - len(first) - wordLength + 1)
		at += copy(comment[at:], first)
		copy(comment[g.between(at, len(comment)-wordLength):], [...]string{"Complaints", "Recommends"}[remarked])
	}
	g.contact("Supplier", n+1).text(string(comment)).endRow()
}

func (g *generator) customer(n int) {
	g.restart(g.Seed, 'c', n)
	g.contact("Customer", n+1).text(g.pick(segments), g.comment(29, 116)).endRow()
}

func retailCents(part int) int { return 90000 + part/10%20001 + 100*(part%1000) }

func (g *generator) part(n int) {
	g.restart(g.Seed, 'p', n)
	var name []string
	for _, colour := range g.distinct(5, 0, len(colours)-1) {
		name = append(name, colours[colour])
	}
	brand := g.pick(brands)
	g.number(n+1).text(strings.Join(name, " "), "Manufacturer"+brand[5:7], brand, g.pick(partTypes)).number(g.between(1, 50))
	g.text(g.pick(containers)).cents(retailCents(n + 1)).text(g.comment(5, 22)).endRow()
}

// supplierOf returns the ith of a part's four suppliers.
func (w Workload) supplierOf(part, i int) int {
	count := w.suppliers()
	return (part+i*(count/4+(part-1)/count))%count + 1
}

func (g *generator) partSuppliers(n int) {
	g.restart(g.Seed, 'u', n)
	var suppliers [4]int
	for i := range suppliers {
		suppliers[i] = g.supplierOf(n+1, i)
	}
	slices.Sort(suppliers[:])
	for _, supplier := range suppliers {
		g.number(n+1, supplier, g.between(1, 9999)).cents(g.between(100, 100000)).text(g.comment(49, 198)).endRow()
	}
}

// orderKey uses the first 8 of every 32 keys. Orders beyond the loaded ones, which
// a refresh adds as it removes the oldest, take the next 8, and so on in a circle.
func (w Workload) orderKey(n int) int {
	generation, n := n/w.Orders(), n%w.Orders()
	return n/8*32 + generation%4*8 + n%8 + 1
}

// line is what an order's own row depends on. Discount and tax are percentages.
type line struct{ part, quantity, discount, tax, shipped int }

func (l line) cents() int { return l.quantity * retailCents(l.part) }

// drawOrder leaves the lines of an order in g.lines, and returns its day.
func (g *generator) drawOrder(n int) (day int) {
	g.restart(g.Seed, 'o', n)
	day, g.lines = g.IntN(lastDay-151+1), g.lines[:0]
	for range g.between(1, 7) {
		g.lines = append(g.lines, line{g.between(1, g.parts()), g.between(1, 50), g.IntN(11), g.IntN(9), day + g.between(1, 121)})
	}
	return day
}

func (g *generator) order(n int) {
	day, total, open := g.drawOrder(n), 0, 0
	for _, l := range g.lines {
		if total += l.cents() * (100 + l.tax) * (100 - l.discount); l.shipped > today {
			open++
		}
	}
	status := "P"
	switch open {
	case 0:
		status = "F"
	case len(g.lines):
		status = "O"
	}
	customer := g.IntN(g.customers() / 3 * 2) // every third has no orders
	g.number(g.orderKey(n), customer/2*3+customer%2+1).text(status).cents((total + 5000) / 10000)
	g.text(dayNames()[day], g.pick(priorities), fmt.Sprintf("Clerk#%09d", g.between(1, g.scaled(1000))))
	g.number(0).text(g.comment(19, 78)).endRow()
}

func (g *generator) orderLines(n int) {
	day, days := g.drawOrder(n), dayNames()
	g.restart(g.Seed, 'l', n)
	for i, l := range g.lines {
		received, returned, status := l.shipped+g.between(1, 30), "N", "F"
		if received <= today {
			returned = [...]string{"R", "A"}[g.IntN(2)]
		}
		if l.shipped > today {
			status = "O"
		}
		g.number(g.orderKey(n), l.part, g.supplierOf(l.part, g.IntN(4)), i+1, l.quantity).cents(l.cents(), l.discount, l.tax)
		g.text(returned, status, days[l.shipped], days[day+g.between(30, 90)], days[received])
		g.text(g.pick(instructions), g.pick(modes), g.comment(10, 43)).endRow()
	}
}

// tableReader streams a table's rows.
type tableReader struct {
	*generator
	table    Table
	next     int
	unread   []byte
	progress func(bytes int)
}

func (r *tableReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		for r.out = r.out[:0]; len(r.out) < 64<<10 && r.next < r.table.units(r.Workload); r.next++ {
			r.table.write(r.generator, r.next)
		}
		if r.unread = r.out; len(r.unread) == 0 {
			return 0, io.EOF
		}
		r.progress(len(r.unread))
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// Rows streams a table, a line for each row, with bars between the fields. It tells progress the bytes that it makes.
func (w Workload) Rows(t Table, progress func(bytes int)) io.Reader {
	return &tableReader{generator: w.newGenerator(), table: t, progress: progress}
}
