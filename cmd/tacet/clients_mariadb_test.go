package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/internal/outside"
)

// tool prepares a run of one of MariaDB's clients.
func (e *endpoint) tool(name, stdin string, args ...string) client {
	return client{program: outside.Program(e.t, name), args: slices.Concat(e.login, args), stdin: stdin}
}

func TestClientMariaDB(t *testing.T) {
	server := serveClients(t)
	file := filepath.Join(t.TempDir(), "rows.csv")
	if err := os.WriteFile(file, []byte("id,name\n3,\"c, é\"\n4,\\N\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name, locale, script string
		args                 []string
		stdout, stderr       string // patterns; a message means that the client fails
	}{
		{name: "script", script: `CREATE DATABASE d; USE d;
			CREATE TABLE t (id INT PRIMARY KEY, name VARCHAR(10)); -- a comment; with a semicolon
			INSERT INTO t VALUES (1, 'a;b'), (2, '😀'); BEGIN; DELETE FROM t; ROLLBACK;
			SELECT *, DATABASE() FROM t ORDER BY id;`,
			args: []string{"--default-character-set=utf8mb4"}, stdout: "^id\tname\tDATABASE\\(\\)\n1\ta;b\td\n2\t😀\td\n$"},
		{name: "several statements in one packet", script: "DELIMITER //\nSELECT 1 AS a; SET @x = 2; SELECT @x AS b//", stdout: "^a\n1\nb\n2\n$"},
		{name: "numbers align right", script: "SELECT 7 AS number, 'x' AS word, NULL AS none", args: []string{"--table"}, stdout: `\|      7 \| x    \| NULL \|`},
		{name: "counts", script: "UPDATE d.t SET name = 'a;b' WHERE id = 1", args: []string{"-vv"}, stdout: "0 rows affected\nRows matched: 1  Changed: 0  Warnings: 0"},
		{name: "status", script: "status", args: []string{"d"}, stdout: `(?s)Current database:\s+d\n.*Current user:\s+root@.*Server version:\s+8\.\S+(?i:tacet).*Uptime:`},
		{name: "the C locale", locale: "C", script: "SELECT name FROM d.t WHERE id = 1; SHOW TABLES FROM d;\nstatus", stdout: "(?s)^name\na;b\nTables_in_d\nt\n.*Uptime:"},
		{name: "a local file", args: []string{"d"}, stdout: "^name\nc, é\nNULL\n$", script: "LOAD DATA LOCAL INFILE '" + file +
			`' INTO TABLE t FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '"' IGNORE 1 LINES; SELECT name FROM t WHERE id > 2 ORDER BY id`},
		{name: "a missing local file", script: "LOAD DATA LOCAL INFILE '" + file + ".absent' INTO TABLE d.t", stderr: "rows.csv.absent"},
		{name: "a file of the server", script: "LOAD DATA INFILE '" + file + "' INTO TABLE d.t", stderr: `ERROR 1(290|235|045|227) `},
		{name: "an error stops a script", script: "SELECT 1;\nINSERT INTO d.t VALUES (1, '');\nDELETE FROM d.t;", stdout: "^1\n1\n$", stderr: `ERROR 1062 \(23000\) at line 2`},
		{name: "leaving rolls back", script: "BEGIN; DELETE FROM d.t; SELECT COUNT(*) AS n FROM d.t", stdout: "^n\n0\n$"},
		{name: "a wrong password", args: []string{"--password=wrong"}, stderr: `ERROR 1045 \(28000\)`},
		{name: "a wrong user", args: []string{"--user=nobody"}, stderr: `ERROR 1045 \(28000\)`},
		{name: "a wrong database", args: []string{"absent"}, stderr: `ERROR 1049 \(42000\)`},
	} {
		mariadb := server.tool("mariadb", c.script, c.args...)
		if c.locale != "" {
			mariadb.env = []string{"LC_ALL=" + c.locale}
		}
		stdout, stderr, err := mariadb.try(t)
		if (err != nil) != (c.stderr != "") || (stderr != "") != (c.stderr != "") ||
			!regexp.MustCompile(c.stdout).MatchString(stdout) || !regexp.MustCompile(c.stderr).MatchString(stderr) {
			t.Errorf("%s: %v\nstdout: %s\nstderr: %s", c.name, err, stdout, stderr)
		}
	}
	server.expect("SELECT id FROM d.t ORDER BY id FOR UPDATE", "1;2;3;4")
}

func TestClientDump(t *testing.T) {
	tacet, second := serveClients(t), serveClients(t)
	peer := outside.StartMariaDB(t, "--default-time-zone=+00:00")
	mariadb := &endpoint{t: t, db: peer.DB, login: []string{"--no-defaults", "--socket=" + peer.Socket, "--user=root"}}
	for _, e := range []*endpoint{tacet, mariadb} {
		e.tool("mariadb", "CREATE DATABASE shop; USE shop;\n"+clientFile(t, "shop.sql"), "--default-character-set=utf8mb4").run(t)
	}
	sameContents(tacet, "shop", mariadb, "shop")
	for _, c := range []struct {
		name     string
		from, to *endpoint
		database string // shop itself if the dump names it
		options  []string
	}{
		{"Tacet to MariaDB", tacet, mariadb, "plain", nil},
		{"MariaDB to Tacet", mariadb, tacet, "plain", nil},
		{"Tacet to Tacet", tacet, second, "plain", nil},
		{"Tacet to MariaDB in a transaction", tacet, mariadb, "hex", []string{"--single-transaction", "--hex-blob", "--complete-insert"}},
		{"MariaDB to Tacet in a transaction", mariadb, tacet, "hex", []string{"--single-transaction", "--hex-blob", "--complete-insert"}},
		{"MariaDB to Tacet with the database", mariadb, second, "shop", []string{"--databases"}},
		{"Tacet over Tacet with the database", tacet, second, "shop", []string{"--single-transaction", "--routines", "--events", "--databases"}},
		{"Tacet over MariaDB with the database", tacet, mariadb, "shop", []string{"--add-drop-database", "--databases"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			from, to := c.from.in(t), c.to.in(t)
			dump := from.tool("mariadb-dump", "", append(c.options, "shop")...).run(t)
			if c.database == "shop" {
				to.tool("mariadb", dump).run(t)
			} else {
				to.rows("CREATE DATABASE " + c.database)
				to.tool("mariadb", dump, c.database).run(t)
			}
			sameContents(from, "shop", to, c.database)
			checkShopRules(to, c.database)
		})
	}
}

// A dump shows one moment, though a writer keeps moving an amount between its first table and its last.
func TestClientDumpBesideAWriter(t *testing.T) {
	server := serveClients(t)
	server.tool("mariadb", `CREATE TABLE a (n INT); CREATE TABLE z (n INT); INSERT INTO a VALUES (0); INSERT INTO z VALUES (0);
		CREATE DATABASE copy`, "main").run(t)
	stop, stopped := make(chan struct{}), make(chan error)
	go func() {
		for {
			_, err := server.db.Exec("UPDATE a, z SET a.n = a.n + 1, z.n = z.n - 1")
			select {
			case <-stop:
			default:
				if err == nil {
					continue
				}
			}
			stopped <- err
			return
		}
	}()
	defer func() {
		close(stop)
		if err := <-stopped; err != nil {
			t.Errorf("the writer: %v", err)
		}
	}()
	moments := map[string]bool{}
	for _, option := range slices.Repeat([]string{"--lock-tables", "--single-transaction"}, 4) {
		server.tool("mariadb", server.tool("mariadb-dump", "", option, "main").run(t), "copy").run(t)
		server.expect("SELECT a.n + z.n FROM copy.a, copy.z", "0")
		moments[server.rows("SELECT n FROM copy.a")[0]] = true
	}
	if len(moments) < 2 {
		t.Error("nothing was written meanwhile")
	}
}

// describingQueries read what both servers word alike of a database's definition. @ stands for its name.
var describingQueries = []string{
	"SELECT table_name, table_type, table_collation, auto_increment, table_comment FROM information_schema.tables WHERE table_schema = @",
	`SELECT table_name, ordinal_position, column_name, data_type, column_type LIKE '%unsigned', is_nullable, numeric_scale, datetime_precision,
		collation_name, column_key, column_comment, IF(data_type LIKE 'long%', 0, character_maximum_length)
		FROM information_schema.columns WHERE table_schema = @ AND table_name NOT IN (SELECT table_name FROM information_schema.views)`,
	"SELECT table_name, non_unique, index_name, seq_in_index, column_name, collation, sub_part, index_comment FROM information_schema.statistics WHERE table_schema = @",
	`SELECT table_name, constraint_name, column_name, referenced_table_name, referenced_column_name, referenced_table_schema = @
		FROM information_schema.key_column_usage WHERE table_schema = @`,
}

// sameContents compares two databases: their definitions, and the rows of every table and view.
func sameContents(a *endpoint, inA string, b *endpoint, inB string) {
	a.t.Helper()
	compare := func(query func(database string) string) {
		a.t.Helper()
		want, got := slices.Sorted(slices.Values(a.rows(query(inA)))), slices.Sorted(slices.Values(b.rows(query(inB))))
		if len(got) != len(want) {
			a.t.Errorf("%s: %d rows, want %d", query(inB), len(got), len(want))
			return
		}
		for i := range want {
			if got[i] != want[i] {
				a.t.Errorf("%s\n got %.400q\nwant %.400q", query(inB), got[i], want[i])
				return
			}
		}
	}
	for _, query := range describingQueries {
		compare(func(database string) string { return strings.ReplaceAll(query, "@", "'"+database+"'") })
	}
	tables := a.rows("SHOW TABLES FROM " + inA)
	if len(tables) != 12 {
		a.t.Errorf("the tables are %q", tables)
	}
	for _, table := range tables {
		compare(func(database string) string {
			return "SELECT * FROM " + database + ".`" + strings.ReplaceAll(table, "`", "``") + "`"
		})
	}
}

// checkShopRules shows that the defaults, collations and constraints of shop.sql are in force. It changes no row.
func checkShopRules(e *endpoint, database string) {
	e.t.Helper()
	got := e.tool("mariadb", `BEGIN;
		INSERT INTO numbers (id) VALUES (9); SELECT flag, tiny, price, single, twice, one + 0, some + 0, computed FROM numbers WHERE id = 9;
		INSERT INTO strings (id) VALUES (9); SELECT fixed, HEX(short), plain, size, latin, joined FROM strings WHERE id = 9;
		INSERT INTO bytes (id) VALUES ('9'); SELECT HEX(fixed), HEX(short) FROM bytes WHERE id = '9';
		INSERT INTO times (id) VALUES (9); UPDATE times SET yr = 2000 WHERE id = 1;
		SELECT day, span, exact, stamp, yr, YEAR(seen) > 2024, YEAR(today) > 2024 FROM times WHERE id = 9; SELECT YEAR(made) > 2024 FROM times WHERE id = 1;
		DELETE FROM child WHERE id = 3; DELETE FROM parent WHERE id = 1; SELECT COUNT(*) FROM child; SELECT boss FROM parent WHERE id = 3;
		ROLLBACK`, "--skip-column-names", database).run(e.t)
	want := "1 -1 -1.50 0.25 1e100 1 5 42\n 69742773205C2022736F220A none it's ÿ ab\n61620000 00FF27\n" +
		"2000-02-29 -01:02:03 2001-01-01 00:00:00.500000 NULL 1999 1 1\n1\n0\nNULL\n"
	if got = strings.ReplaceAll(got, "\t", " "); got != want {
		e.t.Errorf("defaults and cascades:\n got %q\nwant %q", got, want)
	}
	const check = "(3819|4025)" // MySQL's number and MariaDB's
	for statement, code := range map[string]string{
		"INSERT INTO %.strings (id, folded) VALUES (9, 'B')": "1062",
		"INSERT INTO %.parent VALUES (9, NULL, 'EU', 1)":     "1062",
		"INSERT INTO %.parent VALUES (9, 8, 'eu', 2)":        "1452",
		"DELETE FROM %.parent WHERE id = 2":                  "1451",
		"INSERT INTO %.parent VALUES (9, NULL, 'eu', 0)":     check,
		"INSERT INTO %.parent VALUES (9, NULL, 'XX', 2)":     check,
		"UPDATE %.child SET note = 'it''s'":                  check,
		"INSERT INTO %.order VALUES ('{')":                   check,
		"UPDATE %.child SET note = 'é'":                      check,
	} {
		_, err := e.db.Exec(strings.ReplaceAll(statement, "%", database))
		if err == nil || !regexp.MustCompile("^Error "+code).MatchString(err.Error()) {
			e.t.Errorf("%s: %v, want error %s", statement, err, code)
		}
	}
}
