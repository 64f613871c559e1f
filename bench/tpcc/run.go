package tpcc

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// Kind is one of the five transactions.
type Kind string

// The transactions of clauses 2.4 to 2.8.
const (
	NewOrder    Kind = "new-order"
	Payment     Kind = "payment"
	OrderStatus Kind = "order-status"
	Delivery    Kind = "delivery"
	StockLevel  Kind = "stock-level"
)

// mix gives each transaction's share in percent, and the function that draws its input.
var mix = []card{
	{NewOrder, 45, (*terminal).newOrder},
	{Payment, 43, (*terminal).payment},
	{OrderStatus, 4, (*terminal).orderStatus},
	{Delivery, 4, (*terminal).delivery},
	{StockLevel, 4, (*terminal).stockLevel},
}

type card struct {
	kind    Kind
	percent int
	draw    func(*terminal) transaction
}

// A transaction holds its input, so that it can be run again after a deadlock.
type transaction interface {
	run(*session) (receipt, error)
}

func writes(tx transaction) bool {
	switch tx.(type) {
	case orderStatus, stockLevel:
		return false
	}
	return true
}

// Outcome is a finished transaction.
type Outcome struct {
	// Kind says which transaction it was.
	Kind Kind
	// RolledBack marks a New-Order that named an unused item. It counts towards tpmC.
	RolledBack bool
	// Deadlocks is the number of attempts that were lost. Latency includes them.
	Deadlocks int
	Latency   time.Duration
}

// RunOptions say how to drive a loaded database.
type RunOptions struct {
	// Clients is the number of connections, at least 1.
	Clients int
	// Transactions ends the run after so many. Zero sets no limit.
	Transactions int
	// Round gives successive runs on one database different input.
	Round uint16
	// Observe, if not nil, is called concurrently as each transaction is acknowledged.
	Observe func(Outcome)
	// Journal, if not nil, gets a line of JSON for each transaction after it is acknowledged, in
	// one write and never two at once. An error ends the run. docs/workloads.md lists the fields.
	Journal io.Writer
}

// Run issues transactions until it reaches the limit or ctx ends, which is no
// error. Those that are under way by then finish first. A deadlock's victim runs again.
func (w Workload) Run(ctx context.Context, db *sql.DB, o RunOptions) error {
	switch err := w.Validate(); {
	case err != nil:
		return err
	case o.Clients < 1:
		return fmt.Errorf("clients must be at least 1, not %d", o.Clients)
	case o.Transactions < 0:
		return fmt.Errorf("a run cannot have %d transactions", o.Transactions)
	}
	var journaling sync.Mutex
	acknowledge := func(r receipt) error {
		if o.Observe != nil {
			o.Observe(Outcome{r.Kind, r.RolledBack, r.deadlocks, r.latency})
		}
		if o.Journal == nil {
			return nil
		}
		journaling.Lock()
		defer journaling.Unlock()
		return json.NewEncoder(o.Journal).Encode(r)
	}
	round := uint64(o.Round) << 32
	cards := newDeck(w.random(deckStream, round), o.Transactions)
	group, ctx := errgroup.WithContext(ctx)
	for i := range o.Clients {
		t := &terminal{random: w.random(clientStream, round|uint64(i)), w: w, c: w.constants()}
		group.Go(func() error {
			return w.withSession(context.WithoutCancel(ctx), db, func(s *session) error {
				return serve(ctx, s, t, cards, acknowledge)
			})
		})
	}
	return group.Wait()
}

// serve is the life of one client.
func serve(ctx context.Context, s *session, t *terminal, cards *deck, acknowledge func(receipt) error) error {
	for ctx.Err() == nil {
		next, ok := cards.deal()
		if !ok {
			break
		}
		r, err := execute(s, next.draw(t))
		if err != nil {
			return fmt.Errorf("%s: %w", next.kind, err)
		}
		r.Kind = next.kind
		if err := acknowledge(r); err != nil {
			return err
		}
	}
	return nil
}

// execute runs tx until it is not a deadlock's victim.
func execute(s *session, tx transaction) (r receipt, err error) {
	start := time.Now()
	for deadlocks := 0; ; deadlocks++ {
		err = s.transact(writes(tx), func() (err error) {
			r, err = tx.run(s)
			return err
		})
		if errors.Is(err, errUnusedItem) {
			r.RolledBack, err = true, nil
		}
		if err == nil || !deadlock.MatchString(err.Error()) {
			r.deadlocks, r.latency = deadlocks, time.Since(start)
			return r, err
		}
	}
}

// deadlock recognises MySQL's error 1213 by its text, since every driver has an
// error type of its own.
var deadlock = regexp.MustCompile(`(?i)\berror 1213\b`)

// A deck deals the mix exactly in every hundred transactions (clause 5.2.4.2). All
// clients share one, because on a slow disk each of them gets through only a few cards.
type deck struct {
	mu     sync.Mutex
	random random
	cards  []card
	dealt  int
	limit  int
}

func newDeck(r random, limit int) *deck {
	d := &deck{random: r, limit: limit}
	for _, c := range mix {
		d.cards = append(d.cards, slices.Repeat([]card{c}, c.percent)...)
	}
	return d
}

func (d *deck) deal() (card, bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.limit > 0 && d.dealt == d.limit {
		return card{}, false
	}
	top := d.dealt % len(d.cards)
	if top == 0 {
		d.random.Shuffle(len(d.cards), func(i, j int) { d.cards[i], d.cards[j] = d.cards[j], d.cards[i] })
	}
	d.dealt++
	return d.cards[top], true
}
