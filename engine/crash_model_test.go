package engine_test

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/storage"
)

const crashItems, crashAccounts = 90, 4

// The clients share these tables. Only the balances have more than one writer.
var crashSchema = []string{
	"CREATE TABLE item (owner INT, id INT, tag INT NOT NULL, body LONGTEXT NOT NULL, PRIMARY KEY (owner, id), KEY (tag))",
	"CREATE TABLE event (id INT AUTO_INCREMENT PRIMARY KEY, owner INT NOT NULL, KEY (owner))",
	"CREATE TABLE progress (owner INT PRIMARY KEY, serial INT NOT NULL, event INT NOT NULL)",
	"CREATE TABLE account (id INT PRIMARY KEY, balance INT NOT NULL)",
	"INSERT INTO account VALUES (0, 0), (1, 0), (2, 0), (3, 0)",
}

// crashText supplies the values. It does not repeat, so pages that change places are noticed.
var crashText = func() string {
	random, text := rand.New(rand.NewPCG(1, 1)), make([]byte, 128<<10)
	for i := range text {
		text[i] = byte('a' + random.IntN(26))
	}
	return string(text)
}()

type crashItem struct {
	tag  int
	body string
}

// A privateTable is one client's, which defines and redefines it. Without a name it does not exist.
type privateTable struct {
	name, columns string
	indexed       bool
	rows, digest  int
}

// holdings are all that one client has put into the database.
type holdings struct {
	serial, lastEvent int
	items             map[int]crashItem
	events            []int
	table             privateTable
	paid              [crashAccounts]int // seen only in the sum over all clients
}

func (h holdings) clone() holdings {
	h.items, h.events = maps.Clone(h.items), slices.Clone(h.events)
	return h
}

func (h holdings) equal(o holdings) bool {
	return h.serial == o.serial && h.lastEvent == o.lastEvent && h.table == o.table && slices.Equal(h.events, o.events) && maps.Equal(h.items, o.items)
}

func (h holdings) String() string {
	return fmt.Sprintf("{commit %d, %d items, events %v up to %d, table %+v}", h.serial, len(h.items), h.events, h.lastEvent, h.table)
}

// A crashClient runs random SQL, and keeps the model of what it owns.
type crashClient struct {
	id     int
	random *rand.Rand
	supply *powerSupply
	conn   *sql.Conn
	noSync bool
	// favourite is the feature at which the cut is aimed. If it is a definition, the client tends to it.
	favourite string
	// usedEvents is the highest AUTO_INCREMENT value that was committed before the last crash.
	usedEvents int

	acknowledged holdings
	possible     []holdings // what else a crash may leave: commits that were not synced, and one in doubt
}

func oneAmong[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

func (c *crashClient) exec(format string, args ...any) error {
	statement := fmt.Sprintf(format, args...)
	if _, err := c.conn.ExecContext(context.Background(), statement); err != nil {
		return fmt.Errorf("%.80s: %w", statement, err)
	}
	return nil
}

// step runs one transaction or definition.
func (c *crashClient) step() (err error) {
	defer c.supply.idle(c.id)
	if h := c.acknowledged.clone(); c.random.IntN(3) == 0 {
		feature, statement := c.definition(&h.table)
		for tries := 4; tries > 0 && feature != c.favourite; tries-- {
			h.table = c.acknowledged.table
			feature, statement = c.definition(&h.table)
		}
		c.supply.begin(c.id, feature)
		err = c.settle(h, c.exec("%s", statement))
	} else {
		err = c.transact(h, 1+c.random.IntN(1+c.random.IntN(12)), c.change)
	}
	if errors.Is(err, engine.ErrDeadlock) {
		return nil
	}
	return err
}

// settle takes the outcome of a commit. Any error but one promises that nothing was committed.
func (c *crashClient) settle(h holdings, err error) error {
	switch {
	case errors.Is(err, storage.ErrCommitUnknown):
		c.possible = append(c.possible, h)
	case err == nil:
		if c.noSync {
			c.possible = append(c.possible, c.acknowledged)
		}
		c.acknowledged = h
	}
	return err
}

func (c *crashClient) transact(h holdings, changes int, change func(*holdings) error) error {
	err := c.exec("BEGIN")
	for ; changes > 0 && err == nil; changes-- {
		err = change(&h)
	}
	if h.serial++; err == nil {
		err = c.exec("REPLACE INTO progress VALUES (%d, %d, %d)", c.id, h.serial, h.lastEvent)
	}
	if err != nil || h.serial > 1 && c.random.IntN(8) == 0 {
		rollback := c.exec("ROLLBACK")
		return cmp.Or(err, rollback)
	}
	return c.settle(h, c.exec("COMMIT"))
}

func (c *crashClient) change(h *holdings) error {
	switch kind := c.random.IntN(20); {
	case kind < 5 && h.table.name != "" && h.table.rows == 0:
		return c.load(&h.table)
	case kind < 12:
		return c.writeItem(h)
	case kind < 13: // many pages for little work
		for id, item := range h.items {
			h.items[id] = crashItem{item.tag + 1 - id%2, item.body}
		}
		return c.exec("UPDATE item SET tag = tag + 1 WHERE owner = %d AND id %% 2 = 0", c.id)
	case kind < 15:
		return c.writeEvent(h)
	case kind < 17:
		from, to := c.random.IntN(crashAccounts), c.random.IntN(crashAccounts)
		h.paid[from]--
		h.paid[to]++
		if err := c.exec("UPDATE account SET balance = balance - 1 WHERE id = %d", from); err != nil {
			return err
		}
		return c.exec("UPDATE account SET balance = balance + 1 WHERE id = %d", to)
	default:
		return c.changeAndRetract(h.clone())
	}
}

func (c *crashClient) changeAndRetract(h holdings) error {
	name := c.random.Uint64()
	if err := c.exec("SAVEPOINT s%d", name); err != nil {
		return err
	}
	if err := c.change(&h); err != nil {
		return err
	}
	c.supply.begin(c.id, "a savepoint")
	return c.exec("ROLLBACK TO s%d", name)
}

func (c *crashClient) writeItem(h *holdings) error {
	id := c.random.IntN(crashItems)
	_, exists := h.items[id]
	if exists && c.random.IntN(4) == 0 {
		delete(h.items, id)
		return c.exec("DELETE FROM item WHERE owner = %d AND id = %d", c.id, id)
	}
	size := c.random.IntN(oneAmong(c.random, 50, 3900, 3900, 3900, 3900, 40000))
	item := crashItem{c.random.IntN(1000), crashText[c.random.IntN(len(crashText)-size):][:size]}
	if h.items[id] = item; size > 8192 {
		c.supply.begin(c.id, "a large value")
	}
	statement := "INSERT INTO item (tag, body, owner, id) VALUES (?, ?, ?, ?)"
	if exists {
		statement = "UPDATE item SET tag = ?, body = ? WHERE owner = ? AND id = ?"
	}
	_, err := c.conn.ExecContext(context.Background(), statement, item.tag, item.body, c.id, id)
	return err
}

// writeEvent also deletes, so that the highest value in the table is not the highest ever used.
func (c *crashClient) writeEvent(h *holdings) error {
	if len(h.events) > 0 && c.random.IntN(2) == 0 {
		h.events = nil
		return c.exec("DELETE FROM event WHERE owner = %d", c.id)
	}
	c.supply.begin(c.id, "AUTO_INCREMENT")
	result, err := c.conn.ExecContext(context.Background(), fmt.Sprintf("INSERT INTO event (owner) VALUES (%d)", c.id))
	if err != nil {
		return err
	}
	id := int(must(result.LastInsertId()))
	if used := max(c.usedEvents, h.lastEvent); id <= used {
		return fmt.Errorf("AUTO_INCREMENT gave %d after %d", id, used)
	}
	h.events, h.lastEvent = append(h.events, id), id
	return nil
}

// load has just enough rows to be built bottom-up.
func (c *crashClient) load(t *privateTable) error {
	var file strings.Builder
	t.rows = 1000 + c.random.IntN(50)
	for id := range t.rows {
		value := c.random.IntN(1 << 20)
		t.digest += (id + 1) * (value + value%200)
		fmt.Fprintf(&file, "%d\t%d\t%s\n", id+1, value, crashText[:value%200])
	}
	ctx := engine.WithFiles(context.Background(), func(string, bool) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(file.String())), nil
	})
	c.supply.begin(c.id, "a bulk load")
	_, err := c.conn.ExecContext(ctx, "LOAD DATA INFILE 'rows' INTO TABLE "+t.name+" (id, v, pad)")
	return err
}

// definition changes the model, and returns the statement that does the same.
func (c *crashClient) definition(t *privateTable) (feature, statement string) {
	name, fresh := t.name, fmt.Sprintf("t%d_%d", c.id, c.random.Uint32())
	alter := "ALTER TABLE " + name
	switch kind := c.random.IntN(10); {
	case name == "":
		*t = privateTable{name: fresh, columns: "id v pad a"}
		return "CREATE", "CREATE TABLE " + fresh + " (id INT PRIMARY KEY, v INT NOT NULL, pad VARCHAR(200) NOT NULL, a INT)"
	case kind == 0:
		*t = privateTable{}
		return "DROP", "DROP TABLE " + name
	case kind == 1:
		t.rows, t.digest = 0, 0
		return "TRUNCATE", "TRUNCATE " + name
	case kind == 2:
		t.name = fresh
		return "RENAME", "RENAME TABLE " + name + " TO " + fresh
	case kind < 5:
		columns := strings.Fields(t.columns)
		old := columns[3]
		columns[3] = fresh
		t.columns = strings.Join(columns, " ")
		return "ALTER in place", alter + " RENAME COLUMN " + old + " TO " + fresh
	case kind < 7:
		if narrow, wide := strings.CutSuffix(t.columns, " extra"); wide {
			t.columns = narrow
			return "ALTER with a copy", alter + " DROP COLUMN extra"
		}
		t.columns += " extra"
		return "ALTER with a copy", alter + " ADD COLUMN extra INT NOT NULL DEFAULT 7"
	case t.indexed:
		t.indexed = false
		return "ALTER in place", alter + " DROP INDEX by_v"
	default:
		t.indexed = true
		return "an index build", "CREATE INDEX by_v ON " + name + " (v)"
	}
}

// eachRow scans every row into the same variables, and calls use after each.
func eachRow(db *sql.DB, query string, use func(), into ...any) error {
	rows, err := db.Query(query)
	if err != nil {
		return fmt.Errorf("%s: %w", query, err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		use()
	}
	return rows.Err()
}

// storedHoldings reads from the database what the clients' models describe.
func storedHoldings(db *sql.DB, clients int) ([]holdings, error) {
	all := make([]holdings, clients)
	for i := range all {
		all[i].items = map[int]crashItem{}
	}
	var owner, a, b int
	var text string
	var tables []string
	err := errors.Join(
		eachRow(db, "SELECT * FROM item", func() { all[owner].items[a] = crashItem{b, text} }, &owner, &a, &b, &text),
		eachRow(db, "SELECT * FROM event ORDER BY id", func() { all[owner].events = append(all[owner].events, a) }, &a, &owner),
		eachRow(db, "SELECT * FROM progress", func() { all[owner].serial, all[owner].lastEvent = a, b }, &owner, &a, &b),
		eachRow(db, "SHOW TABLES LIKE 't%'", func() { tables = append(tables, text) }, &text))
	for _, name := range tables {
		t := &all[name[1]-'0'].table
		if t.name != "" {
			return nil, fmt.Errorf("both %s and %s exist", t.name, name)
		}
		var columns []string
		err = errors.Join(err,
			eachRow(db, "SELECT COUNT(*), COALESCE(SUM(id * (v + LENGTH(pad))), 0) FROM "+name, func() {}, &t.rows, &t.digest),
			eachRow(db, "SHOW CREATE TABLE "+name, func() {
				for line := range strings.Lines(text) {
					if rest, isColumn := strings.CutPrefix(line, "  `"); isColumn {
						columns = append(columns, rest[:strings.IndexByte(rest, '`')])
					}
				}
				t.name, t.columns, t.indexed = name, strings.Join(columns, " "), strings.Contains(text, "`by_v`")
			}, new(string), &text))
	}
	return all, err
}

// verifyClients wants each client's holdings as of one commit that a crash may leave, and makes that its model.
func verifyClients(db *sql.DB, clients []*crashClient) error {
	stored, err := storedHoldings(db, len(clients))
	if err != nil {
		return err
	}
	var unexplained [crashAccounts]int
	var id, balance, usedEvents int
	if err := eachRow(db, "SELECT * FROM account", func() { unexplained[id] = balance }, &id, &balance); err != nil {
		return err
	}
	for _, c := range clients {
		allowed := append([]holdings{c.acknowledged}, c.possible...)
		i := slices.IndexFunc(allowed, stored[c.id].equal)
		if i < 0 {
			return fmt.Errorf("client %d finds %v, which is none of %v", c.id, stored[c.id], allowed)
		}
		if len(allowed) > 1 && !c.noSync {
			c.supply.met[[]string{"a commit in doubt, lost", "a commit in doubt, kept"}[i]]++
		}
		c.acknowledged, c.possible, usedEvents = allowed[i], nil, max(usedEvents, allowed[i].lastEvent)
		for id, amount := range c.acknowledged.paid {
			unexplained[id] -= amount
		}
	}
	for _, c := range clients {
		c.usedEvents = usedEvents
	}
	if unexplained != [crashAccounts]int{} {
		return fmt.Errorf("the balances differ from the committed transfers by %v", unexplained)
	}
	return nil
}
