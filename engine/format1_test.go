package engine_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// This file says what testdata/format1.tar.gz holds, and how it came to. Neither ever changes.

// null stands for NULL in a row. Every other cell is the text, or the bytes, of its value.
const null = "\\N"

// A literal spells a cell in SQL.
type literal func(cell string) string

func asNumber(cell string) string { return cell }
func asBytes(cell string) string  { return fmt.Sprintf("x'%x'", cell) }
func asText(cell string) string {
	return "'" + strings.NewReplacer("'", "''", `\`, `\\`, "\x00", `\0`).Replace(cell) + "'"
}

type keptColumn struct {
	name    string
	literal literal
}

func (c keptColumn) spell(cell string) string {
	if cell == null {
		return "NULL"
	}
	return c.literal(cell)
}

// keptTable is a table or a view, as it must be after recovery.
type keptTable struct {
	name    string
	columns []keptColumn
	indexes map[string][]int // the columns of each
	rows    [][]string
}

func (k keptTable) insert(rows [][]string) string {
	tuples := make([]string, len(rows))
	for i, row := range rows {
		cells := make([]string, len(row))
		for c, cell := range row {
			cells[c] = k.columns[c].spell(cell)
		}
		tuples[i] = "(" + strings.Join(cells, ", ") + ")"
	}
	return "INSERT INTO " + k.name + " VALUES " + strings.Join(tuples, ", ")
}

// columnsOf reads names, of which those of strings and times end in $, and those of bytes in #.
func columnsOf(names string) (columns []keptColumn) {
	for name := range strings.FieldsSeq(names) {
		c := keptColumn{strings.TrimRight(name, "$#"), asNumber}
		switch name[len(name)-1] {
		case '$':
			c.literal = asText
		case '#':
			c.literal = asBytes
		}
		columns = append(columns, c)
	}
	return columns
}

// rowsOf reads rows that are lines, with bars between the cells.
func rowsOf(text string) (rows [][]string) {
	for line := range strings.Lines(text) {
		rows = append(rows, strings.Split(strings.TrimSpace(line), "|"))
	}
	return rows
}

func rowsFor(count int, row func(i int) []string) (rows [][]string) {
	for i := range count {
		if r := row(i); r != nil {
			rows = append(rows, r)
		}
	}
	return rows
}

// A sample is a column of some type. No two of its cells are equal.
type sample struct {
	declaration string
	literal     literal
	cells       []string
}

func numbers(declaration, cells string) sample {
	return sample{declaration, asNumber, strings.Fields(cells)}
}
func texts(declaration string, cells ...string) sample { return sample{declaration, asText, cells} }
func blobs(declaration string, cells ...string) sample { return sample{declaration, asBytes, cells} }

func typeSamples() []sample {
	nines := func(n int) string { return strings.Repeat("9", n) }
	members := make([]string, 300)
	for i := range members {
		members[i] = fmt.Sprintf("'m%d'", i+1)
	}
	return []sample{
		numbers("BOOL", "0 1"),
		numbers("TINYINT", "-128 -1 0 127"),
		numbers("TINYINT UNSIGNED", "0 127 128 255"),
		numbers("SMALLINT", "-32768 -257 -256 27775 27776 32767"),
		numbers("SMALLINT UNSIGNED", "0 65535"),
		numbers("MEDIUMINT", "-8388608 -1 8388607"),
		numbers("MEDIUMINT UNSIGNED", "0 65536 16777215"),
		numbers("INT", "-2147483648 0 2147483647"),
		numbers("INT UNSIGNED", "0 4294967295"),
		numbers("BIGINT", "-9223372036854775808 -281474976710657 -1099511627777 -4294967297 4294967296 1099511627776 281474976710656 9223372036854775807"),
		numbers("BIGINT UNSIGNED", "0 9223372036854775808 18446744073709551615"),
		numbers("DECIMAL(2,1)", "-9.9 0.0 9.9"),
		numbers("DECIMAL(7,2) UNSIGNED", "0.00 0.01 99999.99"),
		numbers("DECIMAL(12,12)", "-0."+nines(12)+" 0.000000000001"),
		numbers("DECIMAL(18,0)", "-"+nines(18)+" "+nines(18)),
		numbers("DECIMAL(19,0)", "-"+nines(19)+" -9223372036854775808 -9223372036854775807 0 9223372036854775807 9223372036854775808"),
		numbers("DECIMAL(65,30)", "-"+nines(35)+"."+nines(30)+" -0."+strings.Repeat("0", 29)+"1 "+nines(35)+"."+nines(30)),
		numbers("FLOAT(6,2)", "-9999.99 1.10"),
		numbers("FLOAT", "-16384.5 0 0.25 1.5"),
		numbers("DOUBLE", "-1.7976931348623157e+308 -5e-324 0 5e-324 0.1 1.7976931348623157e+308"),
		numbers("DOUBLE UNSIGNED", "0 2.5"),
		numbers("YEAR", "0 1901 2155"),
		texts("DATE", "0001-01-01", "1969-12-31", "1970-01-01", "2024-02-29", "9999-12-31"),
		texts("DATETIME", "1000-01-01 00:00:01", "1969-12-31 23:59:59", "9999-12-31 23:59:59"),
		texts("DATETIME(1)", "1000-01-01 00:00:00.1", "9999-12-31 23:59:59.9"),
		texts("DATETIME(4)", "1000-01-01 00:00:00.0001", "9999-12-31 23:59:59.9999"),
		texts("DATETIME(6)", "1000-01-01 00:00:00.000001", "9999-12-31 23:59:59.999999"),
		texts("TIMESTAMP", "1970-01-01 00:00:01", "2038-01-19 03:14:07"),
		texts("TIMESTAMP(3)", "1970-01-01 00:00:01.001", "2038-01-19 03:14:07.999"),
		texts("TIME", "-838:59:59", "00:00:00", "838:59:59"),
		texts("TIME(2)", "-838:59:58.99", "-00:00:00.01", "838:59:58.99"),
		texts("TIME(3)", "-838:59:58.999", "838:59:58.999"),
		texts("TIME(6)", "-838:59:58.999999", "00:00:00.000001", "838:59:58.999999"),
		texts(`ENUM('b', 'a', '', 'it''s <é>')`, "b", "a", "", "it's <é>"),
		texts("ENUM("+strings.Join(members, ", ")+") COLLATE utf8mb4_general_ci", "m1", "m255", "m256", "m300"),
		blobs("BIT(1)", "\x00", "\x01"),
		blobs("BIT(17)", "\x00\x00\x00", "\x01\xff\xff"),
		blobs("BIT(64)", "\x00\x00\x00\x00\x00\x00\x00\x01", strings.Repeat("\xff", 8)),
		texts("CHAR(5)", "", " a", "a  \tb", "\x00", "𝄞𝄞𝄞𝄞𝄞"),
		texts("VARCHAR(200)", "", "a  ", "a \n", "\x00\x01\x02\x03", `\'"`, strings.Repeat("é", 200)),
		blobs("BINARY(3)", "\x00\x00\x00", "\x01\x02\x03", "\xff\xff\xff"),
		blobs("VARBINARY(9)", "", "\x00", "\x00\x00", "\x01", "\x02", " ", "\xfe\xff"),
		texts("TINYTEXT", "", strings.Repeat("t", 255)),
		texts("TEXT", "", "text", "texture"),
		texts("MEDIUMTEXT", "", "ñandú"),
		texts("LONGTEXT", "", "漢字かな한글"),
		blobs("TINYBLOB", "", "\x00\x01\x02\x03\x04"),
		blobs("BLOB", "", "\xff"),
		blobs("MEDIUMBLOB", "", "\x80\x81\x82\x83"),
		blobs("LONGBLOB", "", "\x00"),
	}
}

var keptCollations = []string{
	"binary", "utf8mb4_bin", "utf8mb4_0900_bin", "utf8mb4_general_ci", "utf8mb4_unicode_ci", "utf8mb4_unicode_520_ci",
	"utf8mb4_0900_ai_ci", "utf8mb4_0900_as_ci", "utf8mb4_0900_as_cs", "utf8mb4_uca1400_ai_ci",
	"ascii_bin", "ascii_general_ci", "latin1_bin", "latin1_swedish_ci",
}

func collationSamples(declaration string) (samples []sample) {
	for _, name := range keptCollations {
		words := []string{"apple", "applesauce", "", "Zoo keeper", "tab \there", "x^2 `y`"}
		if !strings.HasPrefix(name, "ascii") {
			words = append(words, "café", "Straße €5 Øl")
		}
		if strings.HasPrefix(name, "utf8mb4") {
			words = append(words, "Ѓж漢한😀")
		}
		samples = append(samples, texts(declaration+" COLLATE `"+name+"`", words...))
	}
	return samples
}

// sampleTable has a column for each sample, and an index in that order on each run of so many.
// A column is NULL after its last cell, so the last row has nothing else.
func sampleTable(name string, samples []sample, parts int, order string) (k keptTable, statements []string) {
	k = keptTable{name: name, columns: columnsOf("id"), indexes: map[string][]int{"PRIMARY": {0}}}
	elements, keys := []string{"id INT PRIMARY KEY"}, make([][]string, (len(samples)+parts-1)/parts)
	for i, s := range samples {
		column, index := fmt.Sprintf("c%d", i), fmt.Sprintf("k%d_", i/parts)
		k.columns, k.indexes[index] = append(k.columns, keptColumn{column, s.literal}), append(k.indexes[index], i+1)
		elements = append(elements, column+" "+s.declaration)
		if strings.Contains(s.declaration, "TEXT") || strings.Contains(s.declaration, "BLOB") {
			column += "(3)"
		}
		keys[i/parts] = append(keys[i/parts], column+" "+order)
	}
	for i, key := range keys {
		elements = append(elements, fmt.Sprintf("KEY k%d_ (%s)", i, strings.Join(key, ", ")))
	}
	k.rows = rowsFor(10, func(id int) []string {
		row := []string{strconv.Itoa(id)}
		for _, s := range samples {
			row = append(row, slices.Concat(s.cells, slices.Repeat([]string{null}, 10))[id])
		}
		return row
	})
	return k, []string{"CREATE TABLE " + name + " (" + strings.Join(elements, ", ") + ")", k.insert(k.rows)}
}

// history is the statements that made the fixture, and what they must have left.
type history struct {
	settled   []string // and then the database was closed
	committed []string // after the last checkpoint, while an old snapshot held purge back
	// The transaction that never ended began before that checkpoint, and went on after it.
	unfinished [2][]string
	tables     []keptTable
}

// keep adds a table, and the settled statements that make it.
func (h *history) keep(k keptTable, statements ...string) {
	h.tables, h.settled = append(h.tables, k), append(h.settled, statements...)
}

// keepFilled is keep for a table that is given its rows once.
func (h *history) keepFilled(k keptTable, definition string) {
	h.keep(k, "CREATE TABLE "+k.name+" "+definition, k.insert(k.rows))
}

func format1() *history {
	h := &history{settled: []string{"CREATE DATABASE shop COLLATE utf8mb4_0900_ai_ci", "CREATE DATABASE wörter CHARACTER SET latin1"}}
	for _, s := range []struct {
		name    string
		samples []sample
		parts   int
		order   string
	}{
		{"main.ascending", typeSamples(), 1, "ASC"},
		{"main.descending", typeSamples(), 15, "DESC"},
		{"wörter.ascending", collationSamples("VARCHAR(20)"), 1, "ASC"},
		{"wörter.descending", collationSamples("VARCHAR(20)"), 14, "DESC"},
		{"wörter.prefixes", collationSamples("TEXT"), 1, "ASC"},
	} {
		k, statements := sampleTable(s.name, s.samples, s.parts, s.order)
		h.keep(k, statements...)
	}
	h.addShop()
	h.addViews()
	h.addAlterations()
	h.addLargeTrees()
	h.addRecovery()
	return h
}

func (h *history) addShop() {
	h.keepFilled(keptTable{"shop.customers", columnsOf("id email$ card#"), map[string][]int{"PRIMARY": {0}, "by_email": {1}, "by_card": {2}},
		rowsOf(`1|Ada@example.org|1111-a
			2|\N|\N
			3|\N|2222-b
			40|zoë@example.org|\N`)},
		`(id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, email VARCHAR(40) COMMENT 'or none', card VARBINARY(20),
			UNIQUE by_email (email) COMMENT 'any case', UNIQUE by_card (card(4)),
			CONSTRAINT has_at CHECK (email LIKE '%@%')) COMMENT 'who "buys" <here>'`)
	h.keepFilled(keptTable{"shop.products", columnsOf("code$ name$"), map[string][]int{"PRIMARY": {0}}, rowsOf("Ab|Äpfel\nc|Chai")},
		"(code CHAR(3) PRIMARY KEY, name TEXT NOT NULL)")
	h.keepFilled(keptTable{"shop.orders", columnsOf("customer day$ product$ payer amount"),
		map[string][]int{"PRIMARY": {0, 1}, "of_product": {2}, "by_payer": {3, 4}},
		rowsOf(`1|2024-01-01|Ab|3|1.50
			1|2024-01-02|c|\N|20.00
			3|2024-01-01|Ab|40|0.01
			40|2023-12-31|\N|3|7.00`)},
		`(customer BIGINT UNSIGNED, day DATE, product CHAR(3), payer BIGINT UNSIGNED, amount DECIMAL(8,2) NOT NULL CHECK (amount > 0),
			PRIMARY KEY (customer, day DESC), KEY by_payer (payer, amount DESC),
			FOREIGN KEY (customer) REFERENCES customers (id) ON DELETE CASCADE ON UPDATE CASCADE,
			CONSTRAINT of_product FOREIGN KEY (product) REFERENCES products (code) ON DELETE RESTRICT,
			FOREIGN KEY (payer) REFERENCES customers (id) ON DELETE SET NULL ON UPDATE SET NULL)`)
	// No primary key, and a parent in another database.
	h.keepFilled(keptTable{"main.notes", columnsOf("customer note$"), map[string][]int{"by_note": {1}}, rowsOf("1|twin\n1|twin\n\\N|\\N\n40|last")},
		"(customer BIGINT UNSIGNED REFERENCES shop.customers (id), note VARCHAR(9), KEY by_note (note))")
	// A primary key whose columns all leave the row, and one whose column cannot.
	h.keepFilled(keptTable{"main.bare", columnsOf("code$ tag# at$ weight"), map[string][]int{"PRIMARY": {0, 1, 2, 3}},
		rowsOf("a \tb|\x00\x01|2001-02-03 04:05:06.7|-0.5\nz||1960-01-01 00:00:00.1|8")},
		"(code CHAR(4), tag VARBINARY(4), at DATETIME(1), weight DOUBLE, PRIMARY KEY (code DESC, tag, at, weight DESC))")
	h.keepFilled(keptTable{"main.padded", columnsOf("word$ n"), map[string][]int{"PRIMARY": {0}, "by_n": {1}}, rowsOf("a  |1\nb|2")},
		"(word VARCHAR(4) PRIMARY KEY, n INT NOT NULL, UNIQUE by_n (n))")
	h.keep(keptTable{name: "shop.defaults", columns: columnsOf("id")}, `CREATE TABLE shop.defaults (
		id INT AUTO_INCREMENT PRIMARY KEY, i INT DEFAULT -7, u BIGINT UNSIGNED DEFAULT 18446744073709551615, f DOUBLE DEFAULT 0.1,
		d DECIMAL(5,2) DEFAULT 1.25, wide DECIMAL(30,1) DEFAULT -12345678901234567890123456789.5, s VARCHAR(5) DEFAULT 'né',
		blank VARCHAR(5) NOT NULL DEFAULT '', b VARBINARY(2) DEFAULT x'41ff', day DATE DEFAULT '1969-07-20', span TIME(1) DEFAULT '-01:02:03.4',
		e ENUM('x', 'y') DEFAULT 'y', bits BIT(8) DEFAULT b'1000001', computed TEXT DEFAULT (CONCAT('a', 1 + 1)), nothing INT,
		made DATETIME(3) DEFAULT CURRENT_TIMESTAMP(3), changed TIMESTAMP NULL ON UPDATE CURRENT_TIMESTAMP) AUTO_INCREMENT = 500`)
}

// addViews stores text with much of the grammar in it, for later parsers to read.
func (h *history) addViews() {
	h.keep(keptTable{name: "shop.totals", columns: columnsOf("who total place"), rows: rowsOf("1|21.50|1\n40|7.00|2\n3|0.01|3\n2|0.00|4")},
		"USE shop",
		`CREATE VIEW totals (who, total, place) AS WITH sums AS (
			SELECT c.id, COALESCE(SUM(o.amount), 0) AS total /* or nothing */ FROM customers c LEFT JOIN orders o ON o.customer = c.id GROUP BY c.id)
			SELECT id, total, RANK() OVER (ORDER BY total DESC) FROM sums`)
	h.keep(keptTable{name: "main.everything", columns: columnsOf("code$ name$"), rows: rowsOf("Ab|Äpfel\nc|Chai")},
		"CREATE VIEW main.everything AS SELECT * FROM products",
		"USE main")
	h.keep(keptTable{name: "main.grammar", columns: columnsOf("n word$ day$ status"), rows: rowsOf("1|it's|2024-02-29|1\n2|B|2024-03-29|0\n9|\\N|\\N|1")},
		"CREATE VIEW grammar AS WITH RECURSIVE `the count` (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM `the count` WHERE n < 5)"+`
			SELECT n, CASE WHEN n % 2 = 1 THEN 'it''s' ELSE UPPER("b") END AS word, DATE '2024-01-31' + INTERVAL 1 MONTH + INTERVAL n - 1 MONTH AS day,
				EXISTS (SELECT 1 FROM shop.orders WHERE customer = n) AS status
			FROM `+"`the count`"+` WHERE n BETWEEN 1 AND 0x03 AND n NOT IN (SELECT who FROM shop.totals WHERE total < 1 AND total > 0) -- but 3
			UNION SELECT CAST('9' AS SIGNED), NULL, NULL, 'abc' REGEXP '^a' AND NULL <=> NULL`)
	h.keep(keptTable{name: "main.folded", columns: columnsOf("same"), rows: rowsOf("1")},
		"SET collation_connection = utf8mb4_general_ci", "CREATE VIEW folded AS SELECT 'a' = 'A' AS same", "SET collation_connection = utf8mb4_bin")
}

func (h *history) addAlterations() {
	h.keep(keptTable{"main.widened", columnsOf("id label$"), map[string][]int{"PRIMARY": {0}, "by_label": {1}}, rowsOf("1|old\n2|a longer one")},
		"CREATE TABLE narrow (id INT PRIMARY KEY, name VARCHAR(3))", "INSERT INTO narrow VALUES (1, 'old')",
		"ALTER TABLE narrow CHANGE name label VARCHAR(300), ADD KEY by_label (label)", "RENAME TABLE narrow TO widened",
		"INSERT INTO widened VALUES (2, 'a longer one')")
	h.keep(keptTable{"main.copied", columnsOf("added$ id n"), map[string][]int{"PRIMARY": {1}}, rowsOf("was|1|5.0\nnew|2|0.5")},
		"CREATE TABLE copied (id INT, gone TEXT, n TINYINT)", "INSERT INTO copied VALUES (1, 'gone', 5)",
		"ALTER TABLE copied ADD added CHAR(3) NOT NULL DEFAULT 'was' FIRST, DROP gone, MODIFY n DECIMAL(4,1), ADD PRIMARY KEY (id)",
		"INSERT INTO copied VALUES ('new', 2, 0.5)")
	// Read against today's columns, this view would join on n too, and be empty.
	h.keep(keptTable{"main.grown", columnsOf("id n"), map[string][]int{"PRIMARY": {0}}, rowsOf("1|77")},
		"CREATE TABLE grown (id INT PRIMARY KEY)", "INSERT INTO grown VALUES (1)")
	h.keep(keptTable{name: "main.steady", columns: columnsOf("id added$"), rows: rowsOf("1|was")},
		"CREATE VIEW steady AS SELECT id, added FROM grown NATURAL JOIN copied", "ALTER TABLE grown ADD n INT DEFAULT 77")
}

// countedText has no two chunks alike, and still compresses well.
func countedText(label string, length int) string {
	var text strings.Builder
	for text.Len() < length {
		fmt.Fprintf(&text, "%s %d %s", label, text.Len(), strings.Repeat(".", 200))
	}
	return text.String()[:length]
}

// longKey differs from its neighbours only at its end, so an inner node holds few.
func longKey(i int) string { return fmt.Sprintf("%s%03d", strings.Repeat("k", 1200), i) }

func (h *history) addLargeTrees() {
	// Loaded in bulk, and then indexed in bulk under the log that is still to be recovered.
	note := countedText("loaded", 5000)
	many := keptTable{"main.many", columnsOf("id n note$"), map[string][]int{"PRIMARY": {0}, "by_n": {1}},
		rowsFor(4200, func(i int) []string { return []string{strconv.Itoa(i), strconv.Itoa(i / 100), null} })}
	many.rows[0][2], many.rows[4199][2] = note, note
	h.keep(many, "CREATE TABLE many (id INT PRIMARY KEY, n SMALLINT NOT NULL, note TEXT)", `INSERT INTO many
		WITH RECURSIVE r (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM r WHERE i < 99)
		SELECT a.i * 100 + b.i, a.i, IF(a.i * 100 + b.i IN (0, 4199), `+asText(note)+", NULL) FROM r a, r b WHERE a.i < 42")
	h.committed = append(h.committed, "CREATE INDEX by_n ON many (n)")

	// Three levels. Its even keys are settled, and its odd ones split nodes in the log.
	deep := keptTable{name: "main.deep", columns: columnsOf("k$ n"), indexes: map[string][]int{"PRIMARY": {0}}}
	deepRows := func(wanted func(i int) bool) [][]string {
		return rowsFor(120, func(i int) []string {
			if !wanted(i) {
				return nil
			}
			return []string{longKey(i), strconv.Itoa(i)}
		})
	}
	deep.rows = deepRows(func(i int) bool { return i%2 == 0 && (i < 60 || i >= 80) || i%2 == 1 && i < 20 })
	h.keep(deep, "CREATE TABLE deep (k VARBINARY(1300) PRIMARY KEY, n INT)", deep.insert(deepRows(func(i int) bool { return i%2 == 0 })))
	h.committed = append(h.committed, deep.insert(deepRows(func(i int) bool { return i%2 == 1 && i < 20 })), "DELETE FROM deep WHERE n BETWEEN 60 AND 79")
	h.unfinished[1] = append(h.unfinished[1], deep.insert(deepRows(func(i int) bool { return i%2 == 1 && i > 100 })))

	large := keptTable{"main.large", columnsOf("id body$"), map[string][]int{"PRIMARY": {0}}, [][]string{
		{"1", countedText("settled", 70000)}, {"2", countedText("replacement", 9000)}, {"3", countedText("restored", 5000)},
		{"5", countedText("the longest in a leaf", 4022)}, {"6", countedText("the shortest outside", 4023)},
	}}
	h.keep(large, "CREATE TABLE large (id INT PRIMARY KEY, body LONGTEXT)",
		large.insert(slices.Concat(large.rows[:1], large.rows[2:], [][]string{{"2", countedText("replaced", 12000)}, {"4", countedText("deleted", 6000)}})))
	h.committed = append(h.committed, "UPDATE large SET body = "+asText(large.rows[1][1])+" WHERE id = 2", "DELETE FROM large WHERE id = 4")
	h.unfinished[1] = append(h.unfinished[1], "UPDATE large SET body = "+asText(countedText("undone", 8000))+" WHERE id = 3")
}

func (h *history) addRecovery() {
	h.keep(keptTable{"main.ledger", columnsOf("id entry$"), map[string][]int{"PRIMARY": {0}, "by_entry": {1}},
		rowsOf(`1|untouched
			2|updated and committed
			4|updated early in vain
			5|deleted in vain
			6|updated late in vain
			8|inserted and committed`)},
		"CREATE TABLE ledger (id INT PRIMARY KEY, entry VARCHAR(40), KEY by_entry (entry))",
		`INSERT INTO ledger VALUES (1, 'untouched'), (2, 'to be updated'), (3, 'to be deleted'),
			(4, 'updated early in vain'), (5, 'deleted in vain'), (6, 'updated late in vain')`,
		"CREATE TABLE dropped (a INT)", "INSERT INTO dropped VALUES (1)", "ANALYZE TABLE ledger, many")
	h.keep(keptTable{name: "main.unloaded", columns: columnsOf("id")}, "CREATE TABLE unloaded (id INT PRIMARY KEY)")
	h.keep(keptTable{"main.recent", columnsOf("id what$"), map[string][]int{"PRIMARY": {0}}, rowsOf("1|only in the log")})
	// The crash finds DROP DATABASE done with the first of these, and waiting for the second.
	h.settled = append(h.settled, "CREATE DATABASE spared")
	h.keepFilled(keptTable{name: "spared.a", columns: columnsOf("n"), rows: rowsOf("1")}, "(n INT)")
	h.keepFilled(keptTable{name: "spared.b", columns: columnsOf("n"), rows: rowsOf("2")}, "(n INT)")
	h.committed = append(h.committed,
		"UPDATE ledger SET entry = 'updated and committed' WHERE id = 2", "DELETE FROM ledger WHERE id = 3",
		"INSERT INTO ledger VALUES (8, 'inserted and committed')",
		"BEGIN", "INSERT INTO ledger VALUES (9, 'rolled back')", "ROLLBACK", "DROP TABLE dropped",
		"CREATE TABLE recent (id INT AUTO_INCREMENT PRIMARY KEY, what TEXT)", "INSERT INTO recent (what) VALUES ('only in the log')")
	h.unfinished[0] = append(h.unfinished[0], "UPDATE ledger SET entry = 'on the disk' WHERE id = 4", "INSERT INTO ledger VALUES (7, 'on the disk')")
	h.unfinished[1] = append(h.unfinished[1],
		"DELETE FROM ledger WHERE id = 5", "UPDATE ledger SET entry = 'once' WHERE id = 6", "UPDATE ledger SET entry = 'and twice' WHERE id = 6",
		"INSERT INTO unloaded SELECT id FROM many WHERE id < 1000", "INSERT INTO spared.b VALUES (3)",
		"SELECT id FROM many FOR UPDATE") // so many locks that the last are written into their rows
}
