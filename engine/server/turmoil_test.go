package server_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-sql-driver/mysql"

	"github.com/tacetdb/tacet/engine/server"
)

// In a script, ¤ is an account.
var disturbances = [][]string{
	{"LOCK TABLES account WRITE, entry READ", "UPDATE account SET balance = balance + 0 WHERE id = ¤", "UNLOCK TABLES"},
	{"LOCK TABLES entry READ, account READ", "SELECT SUM(balance) FROM account", "UNLOCK TABLES"},
	{"LOCK TABLES account WRITE", "ALTER TABLE account ADD KEY k (balance)", "ALTER TABLE account DROP KEY k", "UNLOCK TABLES"},
	{"DO GET_LOCK('¤', -1)", "BEGIN", "SELECT * FROM account WHERE id = ¤ FOR UPDATE", "DO GET_LOCK('¤', -1)", "DO RELEASE_ALL_LOCKS()", "COMMIT"},
	{"ALTER TABLE account ADD c INT DEFAULT 1", "ALTER TABLE account DROP c"},
	{"SHOW PROCESSLIST", "SHOW STATUS", "SELECT SLEEP(0.001)"},
}

// Transfers run among table locks, named locks, definitions, KILL and clients that leave.
func TestTurmoilKeepsCommitsAndLeaksNoLock(t *testing.T) {
	const accounts, clients, rounds = 4, 6, 200
	f := start(t, server.Options{})
	f.exec("CREATE TABLE account (id INT PRIMARY KEY, balance INT)", "CREATE TABLE entry (id INT PRIMARY KEY)",
		"INSERT INTO account VALUES (0, 0), (1, 0), (2, 0), (3, 0)")
	var committed sync.Map // an entry, to whether it was; one whose COMMIT had no reply is absent
	var latest atomic.Int64
	var all sync.WaitGroup
	for c := range clients {
		db, random := f.open(""), rand.New(rand.NewPCG(uint64(c), 1))
		db.SetMaxIdleConns(0)
		all.Go(func() {
			for entry := c; entry < clients*rounds; entry += clients {
				script := []string{
					"BEGIN", "UPDATE account SET balance = balance - 1 WHERE id = ¤", fmt.Sprintf("INSERT INTO entry VALUES (%d)", entry),
					"UPDATE account SET balance = balance + 1 WHERE id = ¤", "COMMIT",
				}
				transfers := false
				switch n := random.IntN(2*len(disturbances) + 4); {
				case n < len(disturbances):
					script = slices.Clone(disturbances[n])
				case n < len(disturbances)+2:
					script = []string{fmt.Sprint("KILL ", []string{"", "QUERY "}[n%2], max(latest.Load()-random.Int64N(clients), 0))}
				default:
					transfers = true
				}
				for i := range script {
					script[i] = strings.ReplaceAll(script[i], "¤", fmt.Sprint(random.IntN(accounts)))
				}
				sent := len(script)
				if random.IntN(5) == 0 {
					sent = 1 + random.IntN(sent)
				}
				done, err := runAndLeave(db, script[:sent], &latest)
				e, answered := errors.AsType[*mysql.MySQLError](err)
				if answered && !slices.Contains([]uint16{1060, 1061, 1091, 1094, 1213, 1317, 3058}, e.Number) || errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("%q, after %d: %v", script, done, err)
					return
				}
				if transfers && (done != len(script)-1 || err == nil || answered) {
					committed.Store(entry, done == len(script))
				}
			}
		})
	}
	all.Wait()
	db := f.open("")
	db.SetMaxOpenConns(1)
	equal(t, f.rows(db, "SELECT GET_LOCK('0', 20) + GET_LOCK('1', 20) + GET_LOCK('2', 20) + GET_LOCK('3', 20)"), "4")
	equal(t, f.rows(db, "LOCK TABLES account WRITE, entry WRITE"), "")
	equal(t, f.rows(db, "SELECT SUM(balance) FROM account"), "0")
	entries := strings.Split(f.rows(db, "SELECT id FROM entry"), ";")
	for entry, want := range committed.Range {
		if got := slices.Contains(entries, fmt.Sprint(entry)); got != want {
			t.Errorf("entry %d is present: %v", entry, got)
		}
	}
	if len(entries) < 2 {
		t.Error("hardly a transfer was made")
	}
}

// runAndLeave runs a script on a connection of its own, whose id it publishes, and returns how many statements succeeded.
func runAndLeave(db *sql.DB, script []string, id *atomic.Int64) (done int, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := db.Conn(ctx)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	var own int64
	if err := conn.QueryRowContext(ctx, "SELECT CONNECTION_ID()").Scan(&own); err != nil {
		return 0, err
	}
	id.Store(own)
	for done, text := range script {
		if _, err := conn.ExecContext(ctx, text); err != nil {
			return done, err
		}
	}
	return len(script), nil
}
