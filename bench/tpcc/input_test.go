package tpcc

import (
	"errors"
	"fmt"
	"math"
	"testing"
)

func near(t *testing.T, what string, count, total int, want float64) {
	t.Helper()
	// Five standard deviations of the binomial distribution.
	if got := float64(count) / float64(total); math.Abs(got-want) > 5*math.Sqrt(want*(1-want)/float64(total)) {
		t.Errorf("%s: share %.4f of %d, want %.4f", what, got, total, want)
	}
}

func TestLastNamesOfTheSpecification(t *testing.T) {
	for n, want := range map[int]string{371: "PRICALLYOUGHT", 40: "BARPRESBAR"} {
		if got := lastName(n); got != want {
			t.Errorf("lastName(%d) = %s, want %s", n, got, want)
		}
	}
}

func TestNameConstantsKeepTheirDistance(t *testing.T) {
	for seed := range uint64(2000) {
		c := Workload{Seed: seed}.constants()
		delta := math.Abs(float64(c.loadLastName - c.runLastName))
		if delta < 65 || delta > 119 || delta == 96 || delta == 112 {
			t.Fatalf("seed %d: %+v", seed, c)
		}
	}
}

func TestNURandHasTheExactDistribution(t *testing.T) {
	const a, c, high, draws = 7, 3, 19, 200_000
	var want [high + 1]float64
	for i := range a + 1 {
		for j := range high + 1 {
			want[(i|j)%(high+1)] += 1.0 / (a + 1) / (high + 1)
		}
	}
	var got [high + 1]int
	r := Workload{Seed: 1}.random(clientStream, 0)
	for range draws {
		got[r.nuRand(a, c, 0, high)]++
	}
	for v, share := range want {
		near(t, fmt.Sprint("value ", v), got[(v+c)%(high+1)], draws, share)
	}
}

func TestInputFollowsTheSpecification(t *testing.T) {
	const draws = 50_000
	w := Workload{Warehouses: 3, Seed: 1}
	term := &terminal{random: w.random(clientStream, 0), w: w, c: w.constants()}
	var lines, remoteLines, unused, remotePayers, byName int
	for range draws {
		order := term.newOrder().(newOrder)
		for i, l := range order.lines {
			lines++
			if l.supplier != order.customer.Warehouse {
				remoteLines++
			}
			if l.item > fullItems {
				unused++
			}
			if l.supplier < 1 || l.supplier > w.Warehouses || l.item > fullItems && i != len(order.lines)-1 {
				t.Fatalf("line %d of %+v", i, order)
			}
		}
		pay := term.payment().(payment)
		if pay.payer.Warehouse != pay.warehouse {
			remotePayers++
		}
		if pay.payer.lastName != "" {
			byName++
		}
	}
	if mean := float64(lines) / draws; math.Abs(mean-10) > 0.1 {
		t.Errorf("%.2f lines per order, want 10", mean)
	}
	near(t, "remote lines", remoteLines, lines, 0.01)
	near(t, "orders with an unused item", unused, draws, 0.01)
	near(t, "remote payments", remotePayers, draws, 0.15)
	near(t, "payments by name", byName, draws, 0.60)
}

func TestMoneyIsExact(t *testing.T) {
	for text, want := range map[string]cents{
		"0.00": 0, "0.05": 5, "-0.05": -5, "-10.00": -1000, "90071992547409.93": 9007199254740993,
	} {
		var got cents
		if err := got.Scan([]byte(text)); err != nil || got != want || want.String() != text {
			t.Errorf("%s scans as %d, %v; %d prints as %s", text, got, err, want, want)
		}
	}
	for _, inexact := range []any{"1.005", 1.5, nil, "x"} {
		if err := new(cents).Scan(inexact); err == nil {
			t.Errorf("scanned %v", inexact)
		}
	}
}

// flaky fails its first attempts.
type flaky struct{ failures *[]error }

func (f flaky) run(s *session) (receipt, error) {
	if err := s.change(1, "INSERT INTO attempts VALUES (?)", len(*f.failures)); err != nil || len(*f.failures) == 0 {
		return receipt{}, err
	}
	err := (*f.failures)[0]
	*f.failures = (*f.failures)[1:]
	return receipt{}, err
}

func TestOnlyDeadlocksAreRetried(t *testing.T) {
	db := openDB(t)
	exec(t, db, "CREATE TABLE attempts (n INT PRIMARY KEY)")
	victim := errors.New("Error 1213 (40001): Deadlock found when trying to get lock")
	other := errors.New("Error 1062 (23000): Duplicate entry '1213'")
	inSession(t, db, func(s *session) error {
		if _, err := execute(s, flaky{&[]error{other}}); !errors.Is(err, other) {
			t.Errorf("got %v, want %v", err, other)
		}
		outcome, err := execute(s, flaky{&[]error{victim, victim}})
		if outcome.deadlocks != 2 {
			t.Errorf("counted %d deadlocks, want 2", outcome.deadlocks)
		}
		return err
	})
	expect(t, db, "SELECT COUNT(*), MAX(n) FROM attempts", "1 0")
}
