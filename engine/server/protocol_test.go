package server_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/engine/server"
)

const (
	idle = "ok status=2"
	ping = "\x0e"
)

func TestRepliesInBothEOFStyles(t *testing.T) {
	for _, flags := range []uint32{0, clientDeprecateEOF} {
		c := start(t, server.Options{}).login(flags)
		c.query("CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, s VARCHAR(5))", idle)
		c.query("SELECT * FROM t", idle)
		c.query("BEGIN", "ok status=3")
		c.query("INSERT INTO t (s) VALUES ('a'), (NULL)", "ok status=3 rows=2 id=1")
		c.query("SELECT * FROM t", "[\x011\x01a] [\x012\xfb] ok status=3")
		c.query("COMMIT", idle)
		c.query("DROP TABLE IF EXISTS absent", idle+" warnings=1")
		c.query("SET autocommit = 0", "ok status=0")
		c.query("DELETE FROM t WHERE id = 2", "ok status=1 rows=1")
		c.query("ROLLBACK", "ok status=0")
		c.query("SET autocommit = 1", idle)
		c.query("", "error 1065")
		c.query("SELECT * FROM absent", "error 1146")
		c.do(execute(c.prepare("SELECT * FROM t WHERE id >= ?"), "\x00\x01\x01\x00\x01"),
			"[\x00\x00\x01\x00\x00\x00\x01a] [\x00\x08\x02\x00\x00\x00] "+idle)
		c.send("\x04t\x00")
		for _, name := range []string{"id", "s"} {
			equal(t, strings.Contains(string(c.read()), "\x04main\x01t\x01t"+counted(name)), true)
		}
		c.expect(idle)
	}
}

func TestColumnDefinition(t *testing.T) {
	c := start(t, server.Options{}).login(0)
	c.query("CREATE TABLE t (id INT UNSIGNED PRIMARY KEY AUTO_INCREMENT, s VARCHAR(5), b BLOB, p DECIMAL(6,2))", idle)
	c.send("\x03SELECT id AS k, s, b, p FROM t x")
	got := c.definitions(int(c.read()[0]))
	for i, want := range []string{
		"\x01k\x02id\x0c\x3f\x00\x0a\x00\x00\x00\x03\x23\x42\x00",
		"\x01s\x01s\x0c\xff\x00\x14\x00\x00\x00\xfd\x00\x00\x00",
		"\x01b\x01b\x0c\x3f\x00\xff\xff\x00\x00\xfc\x90\x00\x00",
		"\x01p\x01p\x0c\x3f\x00\x08\x00\x00\x00\xf6\x00\x00\x02",
	} {
		equal(t, fmt.Sprintf("%q", got[i]), fmt.Sprintf("%q", "\x03def\x04main\x01x\x01t"+want+"\x00\x00"))
	}
}

// The expected bytes are those that MySQL 8.4 sends.
func TestRepliesOfMySQL(t *testing.T) {
	c := start(t, server.Options{}).greeted()
	c.write(c.hello(clientMulti, 45, native, c.proof(native, password)))
	c.expect(idle)
	c.query("CREATE TABLE t (y YEAR, at TIME, s CHAR(3) COLLATE utf8mb4_general_ci)", idle)
	insert := c.prepare("INSERT INTO t VALUES (2024, '00:00:00', 'a')")
	c.do("\x17"+insert+"\x01\x01\x00\x00\x00", idle+" rows=1") // with a cursor
	c.do(execute(c.prepare("SELECT y, at FROM t"), ""), "[\x00\x00\xe8\x07\x00] "+idle)

	c.send("\x03SELECT y, s, UPPER(s) FROM t")
	got := c.definitions(int(c.read()[0]))
	for i, want := range []string{
		"\x3f\x00\x04\x00\x00\x00\x0d\x60\x00\x00\x00\x00", "\x2d\x00\x0c\x00\x00\x00\xfe\x00\x00\x00\x00\x00", "\x1f\x00\x00",
	} {
		if !strings.HasSuffix(got[i], want) {
			t.Errorf("%q does not end in %q", got[i], want)
		}
	}
	c.read()
	c.expect(idle)

	c.query("START TRANSACTION READ ONLY", "ok status=8195")
	c.query("COMMIT", idle)
	c.query("; DO 1", "error 1064")
}

func TestSmallCommands(t *testing.T) {
	f := start(t, server.Options{})
	c, victim := f.login(0), f.login(0)
	c.do(ping, idle)
	c.query("SELECT CONNECTION_ID()", "["+counted(fmt.Sprint(c.id))+"] "+idle)
	f.exec("CREATE DATABASE `a b`")
	c.do("\x02a b", idle)
	c.do("\x02absent", "error 1049")
	c.do("\x02", "error 1046")
	c.query("SELECT DATABASE()", "[\x03a b] "+idle)
	c.do("\x04x` UNION SELECT `\x00", "error 1146")
	c.do("\x04t\x00a%", "error 1235")
	c.do("\x12", "error 1047")
	c.send("\x09")
	equal(t, strings.Contains(string(c.read()), "  Threads: 3  Questions: "), true)
	c.send("\x0a")
	equal(t, strings.Contains(c.reply(), counted(victim.conn.LocalAddr().String())), true)
	c.do("\x0c"+string(le.AppendUint32(nil, victim.id)), idle)
	victim.expectEnd()
	c.do("\x0c\xff\xff\x00\x00", "error 1094")
	c.send("\x01")
	c.expectEnd()
}

func TestMultiStatements(t *testing.T) {
	c := start(t, server.Options{}).login(0)
	c.query("SELECT 1; SELECT 2", "error 1064")
	c.do("\x1b\x00\x00", idle)
	c.query("CREATE TABLE t (n INT); SELECT ';'; SELEC; INSERT INTO t VALUES (1)", "ok status=10")
	c.expect("[\x01;] ok status=10")
	c.expect("error 1064")
	c.query("SELECT COUNT(*) FROM t; ", "[\x010] "+idle)
	c.do("\x1b\x01\x00", idle)
	c.query("SELECT 1; SELECT 2", "error 1064")
	c.do("\x1b\x02\x00", "error 1047")
}

func TestResetAndChangeUser(t *testing.T) {
	f := start(t, server.Options{})
	f.digits()
	c := f.login(0)
	changeUser := func(password string) string {
		return "\x11root\x00" + counted(c.proof(native, password)) + "main\x00\xff\x00" + native + "\x00"
	}
	for _, command := range []string{"\x1f", changeUser(password)} {
		id := c.prepare("SELECT 1")
		c.query("SET @x = 1, autocommit = 0", "ok status=0")
		c.query("DELETE FROM d", "ok status=1 rows=10")
		c.do(command, idle)
		c.query("SELECT @x, COUNT(*) FROM d", "[\xfb\x0210] "+idle)
		equal(t, f.metric("Prepared_stmt_count"), 0)
		c.prepare("SELECT 2")
		c.do(execute(id, ""), "error 1243")
	}
	c.do(changeUser("wrong"), "error 1045")
	c.expectEnd()
}

func TestPreparedStatements(t *testing.T) {
	f := start(t, server.Options{MaxPacket: 1024})
	c := f.login(0)
	id := c.prepare("SELECT CONCAT(?, '/', ?)")
	row := func(s string) string { return "[\x00\x00" + counted(s) + "] " + idle }
	long := func(param, piece string) { c.send("\x18" + id + param + "\x00" + piece) }

	c.do(execute(id, "\x00\x00\x01a\x07"), "error 1835") // no types yet
	c.do(execute(id, "\x00\x01\xfd\x00\x01\x00\x01a\xff"), row("a/-1"))
	c.do(execute(id, "\x00\x00\x01b\x07"), row("b/7"))
	c.do(execute(id, "\x02\x00\x01b"), "[\x00\x04] "+idle)

	long("\x00", "one ")
	long("\x00", "two")
	c.do(execute(id, "\x00\x00\x08"), row("one two/8"))
	c.do(execute(id, "\x00\x00\x01c\x09"), row("c/9"))
	long("\x00", "dropped")
	c.do("\x1a"+id, idle)
	c.do(execute(id, "\x00\x00\x01d\x01"), row("d/1"))
	long("\x02", "no such parameter")
	c.do(execute(id, "\x00\x00\x01d\x01"), "error 1210")
	long("\x00", strings.Repeat("x", 1000))
	long("\x00", strings.Repeat("x", 1000))
	c.do(execute(id, "\x00\x00\x01"), "error 1153")
	long("\x00", strings.Repeat("x", 100))
	c.do(execute(id, "\x00\x00\x01"), row(strings.Repeat("x", 100)+"/1"))

	c.do("\x17"+id+"\x01\x01\x00\x00\x00\x00\x00\x01e\x01", "error 1235")
	c.do("\x1c"+id+"\x01\x00\x00\x00", "error 1421")
	c.send("\x19" + id)
	c.do(execute(id, "\x00\x00\x01b\x07"), "error 1243")
	c.do("\x16SELECT absent", "error 1054")

	wide := "SELECT '" + strings.Repeat("x", 600) + "'"
	id = c.prepare(wide)
	c.do("\x16"+wide, "error 1461")
	c.send("\x19" + id)
	c.prepare(wide)
	f.exec("SET GLOBAL max_prepared_stmt_count = 1")
	c.do("\x16SELECT 1", "error 1461")
	c.vanish()
	f.await("Prepared_stmt_count", 0)
}

func TestParameterTypes(t *testing.T) {
	c := start(t, server.Options{}).login(0)
	id := c.prepare("SELECT CONCAT(?)")
	for typed, want := range map[string]string{
		"\x01\x80\xff":                                 "255",
		"\x02\x00\xfe\xff":                             "-2",
		"\x03\x00\xfd\xff\xff\xff":                     "-3",
		"\x08\x80\xff\xff\xff\xff\xff\xff\xff\xff":     "18446744073709551615",
		"\x04\x00\x00\x00\xc0\x3f":                     "1.5",
		"\x05\x00\x00\x00\x00\x00\x00\x00\x04\xc0":     "-2.5",
		"\xf6\x00\x05-1.50":                            "-1.50",
		"\x0a\x00\x04\xe8\x07\x02\x1d":                 "2024-02-29",
		"\x0c\x00\x07\xe8\x07\x02\x1d\x17\x3b\x01":     "2024-02-29 23:59:01.000000",
		"\x0c\x00\x04\xe7\x07\x02\x1d":                 "2023-02-29 00:00:00",
		"\x0c\x00\x00":                                 "0000-00-00 00:00:00",
		"\x0b\x00\x08\x01\x02\x00\x00\x00\x03\x04\x05": "-51:04:05",
		"\x0b\x00\x00":                                 "00:00:00",
		"\xfc\x00\x02\x00\xff":                         "\x00\xff",

		"\x07\x00\x0b\xe8\x07\x01\x02\x03\x04\x05\x07\x00\x00\x00":         "2024-01-02 03:04:05.000007",
		"\x0c\x00\x0d\xe8\x07\x01\x02\x03\x04\x05\x07\x00\x00\x00\x3c\x00": "2024-01-02 02:04:05.000007", // at +01:00
		"\x0c\x00\x0d\xe8\x07\x01\x02\x03\x04\x05\x07\x00\x00\x00\xc4\xff": "2024-01-02 04:04:05.000007",
	} {
		c.do(execute(id, "\x00\x01"+typed), "[\x00\x00"+counted(want)+"] "+idle)
	}
	c.do(execute(id, "\x00\x01\xff\x00\x01x"), "error 1210")
	c.do(execute(id, "\x00\x01\x05\x00\x00\x00\x00\x00\x00\x00\xf0\x7f"), "error 1210")
	c.do(execute(id, "\x00\x01\x0b\x00\x08\x00\xff\xff\xff\xff\x00\x00\x00"), "error 1210")
	c.do(execute(id, "\x00\x01\xfd\x00\xfe\xff\xff\xff\xff\xff\xff\xff\xff"), "error 1835")
}

// The error comes at each of the 256 sequence numbers in turn.
func TestErrorAmidRows(t *testing.T) {
	f := start(t, server.Options{})
	f.digits()
	f.exec("CREATE TABLE t (n BIGINT PRIMARY KEY)", "INSERT INTO t SELECT d0.n*1000 + d1.n*100 + d2.n*10 + d3.n"+product(4)+" WHERE d0.n < 3")
	c := f.login(0)
	for skip := range 256 {
		c.send(fmt.Sprintf("\x03SELECT n + 9223372036854773000 FROM t LIMIT %d, 9999", skip))
		if got := c.reply(); !strings.HasSuffix(got, "] error 1690") {
			t.Fatalf("the reply ends in %q", got[max(0, len(got)-50):])
		}
	}
	c.do(ping, idle)
}

func TestLoadDataLocal(t *testing.T) {
	f := start(t, server.Options{})
	f.exec("CREATE TABLE t (n INT PRIMARY KEY)")
	const load = "LOAD DATA LOCAL INFILE 'f' INTO TABLE t"
	equal(t, f.rows(f.db, "SELECT @@local_infile"), "1")
	f.login(0).query(load, "error 3948")
	c := f.login(clientLocalFiles | clientMulti)
	upload := func(text string, pieces ...string) {
		c.send("\x03" + text)
		equal(t, string(c.read()), "\xfbf")
		for _, piece := range pieces {
			c.write(piece)
		}
	}
	upload(load+"; SELECT SUM(n) FROM t", "1\n2", "0\n3\n", "")
	c.expect("ok status=10 rows=3")
	c.expect("[\x0224] " + idle)
	upload(load, "")
	c.expect(idle)
	upload(load, slices.Concat([]string{"4\nfive\n"}, slices.Repeat([]string{strings.Repeat("6\n", 1000)}, 300), []string{""})...)
	c.expect("error 1366")
	c.query("LOAD DATA LOCAL INFILE 'f' INTO TABLE absent", "error 1146")

	upload(load, "7\n8\n")
	c.vanish()
	f.await("Aborted_clients", 1)
	equal(t, f.rows(f.db, "SELECT n FROM t"), "1;3;20")
}

func TestCharacterSets(t *testing.T) {
	f := start(t, server.Options{})
	as := func(collation byte, want string) *raw {
		c := f.greeted()
		c.write(c.hello(0, collation, native, c.proof(native, password)))
		c.expect(want)
		return c
	}
	as(28, "error 1115").expectEnd() // gbk
	as(33, idle).query("SELECT 'é'", "[\x02é] "+idle)
	c := as(8, idle) // latin1
	c.query("SELECT 'e', X'ff'", "[\x01e\x01\xff] "+idle)
	c.query("SELECT '\xe9'", "error 1300")
	c.query("SELECT 'é'", "[\x02é] "+idle+" warnings=1")
	c.send("\x03SHOW WARNINGS")
	equal(t, strings.Contains(c.reply(), "latin1"), true)
	c.query("SET NAMES utf8mb4", idle)
	c.query("SELECT 'é'", "[\x02é] "+idle)
}

func TestEveryTruncationOfEveryCommand(t *testing.T) {
	f := start(t, server.Options{})
	f.digits()
	c := f.login(0)
	id := c.prepare("SELECT ?, ?, ?, ?")
	params := "\x00\x01\x03\x00\xfd\x00\x0c\x00\x0b\x00" + "\x01\x00\x00\x00" + "\xfc\x02\x00ab" + "\x04\xe8\x07\x01\x01" + "\x08\x00\x00\x00\x00\x00\x01\x01\x01"
	commands := []string{execute(id, params), "\x1a" + id, "\x1c" + id, "\x1b\x00\x00", "\x0c\x01\x00\x00\x00", "\x04d\x00"}
	for _, command := range commands {
		for n := range len(command) {
			c.do(command[:n], "error 1835")
		}
	}
	for _, command := range []string{"\x03SELECT'x'", "\x16SELECT'x'", "\x02main"} {
		for n := 1; n < len(command); n++ {
			c.send(command[:n])
			equal(t, strings.HasPrefix(c.reply(), "error 10"), true)
		}
	}
	for _, command := range []string{"\x19" + id, "\x18" + id + "\x00\x00"} { // which have no reply
		for n := 1; n < len(command); n++ {
			c.send(command[:n])
			c.do(ping, idle)
		}
	}
	c.do(execute(id, params), "error 1835") // for the long data

	// Now the stream ends within the packet.
	for _, command := range append(commands, "\x03DELETE FROM d WHERE n = 10") {
		for n := range len(command) + 4 {
			c := f.login(0)
			c.writeBytes(frame(0, command)[:n])
			c.vanish()
		}
	}
	f.await("Threads_connected", 2)
	equal(t, f.rows(f.db, "SELECT COUNT(*) FROM d"), "10")
	c.writeBytes(frame(5, ping))
	c.sequence = 6
	c.expect("error 1156")
	c.expectEnd()
}

func TestEveryTruncationOfALogin(t *testing.T) {
	f := start(t, server.Options{})
	const hello, changeUser = 32 + 5 + 21 + 5, 1 + 5 + 21 + 5 // the bytes before the optional fields
	for n := range hello + len(native) + 1 {
		c := f.greeted()
		if c.write(c.hello(0, 255, native, c.proof(native, password))[:n]); n == hello {
			c.expect(idle)
			continue
		}
		c.expect("error 1043")
		c.expectEnd()
	}
	for n := 1; n < changeUser; n++ {
		c := f.login(0)
		c.do(("\x11root\x00" + counted(c.proof(native, password)) + "main\x00")[:n], "error 1835")
		c.expectEnd()
	}
}

func TestPipelinedCommands(t *testing.T) {
	c := start(t, server.Options{}).login(0)
	c.send("\x03SELECT SLEEP(0.2)") // long enough for a lookout to take what follows
	var commands []byte
	for i := range 5000 {
		commands = append(commands, frame(0, fmt.Sprint("\x03SELECT ", i))...)
	}
	// The sockets need not hold it all. A failure shows as a missing reply.
	go func() { _, _ = c.conn.Write(commands) }()
	c.expect("[\x010] " + idle)
	for i := range 5000 {
		c.sequence = 1
		c.expect("[" + counted(fmt.Sprint(i)) + "] " + idle)
	}
}
