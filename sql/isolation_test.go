package sql_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/tacetdb/tacet/sql"
)

// interleave runs lines of the form "SESSION: statement" in order, once at each isolation level, on a new
// t(id, v) with the rows (1, 10) and (2, 20). Autocommit is off. It returns each line with what followed from it.
func interleave(t *testing.T, script string) string {
	steps := strings.Split(script, "\n")
	committed, repeatable := playSteps(t, "READ COMMITTED", steps), playSteps(t, "REPEATABLE READ", steps)
	var out strings.Builder
	for i, step := range steps {
		switch {
		case committed[i] != repeatable[i]:
			fmt.Fprintf(&out, "%s\n     READ COMMITTED  => %s\n     REPEATABLE READ => %s\n", step, committed[i], repeatable[i])
		case committed[i] != "":
			fmt.Fprintf(&out, "%s  => %s\n", step, committed[i])
		default:
			fmt.Fprintln(&out, step)
		}
	}
	return out.String()
}

// playSteps lets every goroutine come to rest after each step, so a statement that has not ended is waiting.
func playSteps(t *testing.T, level string, steps []string) (outcomes []string) {
	synctest.Test(t, func(t *testing.T) {
		f, sessions, waiting := newFixture(t, 0), map[string]*client{}, map[string]chan string{}
		f.must("CREATE TABLE t (id INT PRIMARY KEY, v INT)")
		f.must("INSERT INTO t VALUES (1, 10), (2, 20)")
		f.must("SET GLOBAL TRANSACTION ISOLATION LEVEL " + level)
		for _, step := range steps {
			name, text, _ := strings.Cut(step, ": ")
			if waiting[name] != nil {
				t.Fatalf("%s: the session is still waiting", step)
			}
			if sessions[name] == nil {
				sessions[name] = f.connect(t)
				sessions[name].must("SET autocommit = 0")
			}
			c, done := sessions[name], make(chan string, 1)
			go func() { done <- c.summary(text) }()
			synctest.Wait()
			var events []string
			if len(done) == 0 {
				waiting[name], events = done, []string{"waits"}
			} else if summary := <-done; summary != "" {
				events = []string{summary}
			}
			for _, other := range slices.Sorted(maps.Keys(waiting)) {
				if len(waiting[other]) > 0 {
					events = append(events, other+" goes on: "+<-waiting[other])
					delete(waiting, other)
				}
			}
			outcomes = append(outcomes, strings.Join(events, "; "))
		}
		if len(waiting) > 0 {
			t.Fatal("the script ends while a session waits")
		}
	})
	return outcomes
}

// summary runs a statement, and returns its outcome on one line.
func (c *client) summary(text string) string {
	result, rows, err := c.run(c.t.Context(), text)
	switch {
	case err != nil:
		return fmt.Sprint("error ", code(err))
	case len(rows) > 0:
		return "(" + strings.ReplaceAll(strings.Join(rows, ") ("), " | ", ", ") + ")"
	case len(result.Columns()) > 0:
		return "no rows"
	case slices.Contains([]string{"INSERT", "UPDATE", "DELETE"}, strings.Fields(text)[0]):
		return fmt.Sprint(result.RowsAffected(), " changed")
	}
	return ""
}

func TestSnapshotsSeeNoHalfTransfer(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(10)
	f.must("CREATE TABLE accounts (id INT PRIMARY KEY, balance INT CHECK (balance >= 0), KEY (balance))")
	f.must("INSERT INTO accounts SELECT n, 100 FROM numbers")
	var moved atomic.Int64
	f.race(func(c *client, random *rand.Rand) {
		reader := &client{f.db.NewSession(), t}
		defer reader.Close()
		for range 150 {
			reader.must("BEGIN")
			before := reader.must("SELECT * FROM accounts ORDER BY id")
			amount := sql.Int(1 + random.Int64N(80))
			c.must("BEGIN")
			_, err := c.try("UPDATE accounts SET balance = balance + ? WHERE id = ?", amount, sql.Int(random.Int64N(10)))
			reader.expect("SELECT SUM(balance), COUNT(*) FROM accounts WHERE balance >= 0", "1000 | 10")
			if err == nil {
				_, err = c.try("UPDATE accounts SET balance = balance - ? WHERE id = ?", amount, sql.Int(random.Int64N(10)))
			}
			if err == nil {
				c.must("COMMIT")
				moved.Add(1)
			} else if c.must("ROLLBACK"); code(err) != 1213 && code(err) != 3819 {
				t.Error(err)
			}
			reader.expect("SELECT * FROM accounts ORDER BY id", before...)
			c.expect("SELECT SUM(balance) FROM accounts", "1000")
		}
	})
	if moved.Load() < 100 {
		t.Errorf("only %d transfers committed", moved.Load())
	}
}

// Of the sessions that insert one value, some roll back. It must end up with the one that committed, if any.
func TestRacingInsertsOfAUniqueValueHaveOneWinner(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9) COLLATE utf8mb4_general_ci UNIQUE)")
	var wins [200]atomic.Int64
	f.race(func(c *client, random *rand.Rand) {
		for n := range wins {
			c.must("BEGIN")
			c.must("SELECT COUNT(*) FROM t") // takes the snapshot, which the check must not go by
			_, err := c.try("INSERT INTO t (name) VALUES (?)", sql.Text(fmt.Sprintf("%c%d", "aA"[random.IntN(2)], n)))
			if err == nil && random.IntN(3) > 0 {
				c.must("COMMIT")
				wins[n].Add(1)
			} else if c.must("ROLLBACK"); err != nil && code(err) != 1062 {
				t.Error(err)
			}
		}
	})
	for n := range wins {
		if wins[n].Load() > 1 {
			t.Errorf("a%d was inserted %d times", n, wins[n].Load())
		}
		f.expect(fmt.Sprintf("SELECT COUNT(*) FROM t WHERE LOWER(name) = 'a%d'", n), fmt.Sprint(wins[n].Load()))
	}
}
