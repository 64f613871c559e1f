package shell

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tacetdb/tacet/engine"
)

var keywords = strings.Fields(`ADD ALL ALTER ANALYZE AND AS ASC AUTO_INCREMENT AVG BEGIN BETWEEN BIGINT BINARY BLOB BOOL BY
	CASCADE CASE CAST CHAR CHECK COALESCE COLLATE COLUMN COLUMNS COMMIT CONCAT CONSTRAINT COUNT CREATE CROSS CURRENT_TIMESTAMP
	DATA DATABASE DATABASES DATE DATETIME DECIMAL DEFAULT DELETE DESC DESCRIBE DISTINCT DOUBLE DROP DUPLICATE
	ELSE END ENUM EXCEPT EXISTS EXPLAIN EXTRACT FALSE FIELDS FLOAT FOR FOREIGN FROM GROUP GROUP_CONCAT HAVING
	IF IFNULL IGNORE IN INDEX INFILE INNER INSERT INT INTERSECT INTERVAL INTO IS JOIN KEY LEFT LENGTH LIKE LIMIT LOAD LOCAL LOCKED LOWER
	MAX MIN MODIFY NATURAL NOT NOW NOWAIT NULL OFFSET ON OR ORDER OUTER OVER PARTITION PRIMARY
	RANK RECURSIVE REFERENCES RELEASE RENAME REPLACE RIGHT ROLLBACK ROUND ROW_NUMBER SAVEPOINT SELECT SET SHOW SKIP SMALLINT START SUBSTRING SUM
	TABLE TABLES TERMINATED TEXT THEN TIME TIMESTAMP TINYINT TRANSACTION TRUE TRUNCATE
	UNION UNIQUE UNSIGNED UPDATE UPPER USE USING VALUES VARCHAR VIEW WHEN WHERE WITH`)

// names are what the catalog holds.
type names struct {
	current   string                         // the session's database
	databases map[string]map[string][]string // the columns, by database and table
}

// loadNames reads the catalog in a session of its own, to leave the user's transaction
// and ROW_COUNT alone. On a failure there is just less to complete.
func loadNames(ctx context.Context, db *engine.Engine, current string) names {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	session := db.NewSession()
	defer session.Close()
	n := names{current, map[string]map[string][]string{}}
	for _, query := range []string{
		"SELECT schema_name FROM information_schema.schemata",
		"SELECT table_schema, table_name, column_name FROM information_schema.columns",
	} {
		stmt, err := session.Prepare(query)
		if err != nil {
			return n
		}
		result, err := stmt.Run(ctx, nil)
		for err == nil && result.Next() {
			database := result.Value(0).String()
			if n.databases[database] == nil {
				n.databases[database] = map[string][]string{}
			}
			if tables := n.databases[database]; len(result.Columns()) > 1 {
				table := result.Value(1).String()
				tables[table] = append(tables[table], result.Value(2).String())
			}
		}
	}
	return n
}

const bareName = `[\pL\pM\d_$]`

var (
	// Groups: the word before, a qualifier, an open backquote, and the start of the word to complete.
	atCursor = regexp.MustCompile("(?:(" + bareName + "+)\\s+)?(?:`?(" + bareName + "+)`?\\.)?(`?)(\\\\?" + bareName + "*)$")
	anyName  = regexp.MustCompile("`[^`]*`|" + bareName + "+")
	isBare   = regexp.MustCompile("^" + bareName + "+$")
)

// complete is the completer of a statement.
func complete(n names, before, after string) (word string, endings []string) {
	var s splitter
	_, _ = s.feed(before) // a text that is too long completes like any other
	parts := atCursor.FindStringSubmatch(before[max(len(before)-256, 0):])
	previous, qualifier, quote, word := strings.ToUpper(parts[1]), parts[2], parts[3], parts[4]
	if s.closer != quote {
		return word, nil
	}
	// The editor can only add to what was typed, so that must be right where case matters.
	offer := func(anyCase bool, candidates ...string) {
		for _, name := range candidates {
			start := name[:min(len(word), len(name))]
			if (start == word || anyCase && utf8.ValidString(start) && strings.EqualFold(start, word)) &&
				(quote != "" || isBare.MatchString(strings.TrimPrefix(name, `\`))) {
				endings = append(endings, name[len(word):]+quote)
			}
		}
	}
	tables := n.databases[n.current]
	switch {
	case strings.HasPrefix(word, `\`):
		for _, c := range commands() {
			offer(false, c.names[0])
		}
	case qualifier != "":
		offer(false, slices.Collect(maps.Keys(n.databases[qualifier]))...)
		offer(true, n.columnsIn(before+" "+after, qualifier)...)
	case previous == "USE" || previous == "DATABASE":
		offer(false, slices.Collect(maps.Keys(n.databases))...)
	case slices.Contains([]string{"FROM", "JOIN", "INTO", "UPDATE", "TABLE", "DESCRIBE", "TRUNCATE", "REFERENCES"}, previous):
		if offer(false, slices.Collect(maps.Keys(tables))...); len(endings) == 0 {
			offer(false, slices.Collect(maps.Keys(n.databases))...)
		}
	case previous != "" || strings.TrimSpace(s.current.String()) != word: // a statement starts with a keyword
		offer(false, slices.Collect(maps.Keys(tables))...)
		offer(true, n.columnsIn(before+" "+after, "")...)
		if word != "" && quote == "" {
			endings = append(endings, keywordEndings(word)...)
		}
	}
	if len(endings) == 0 && qualifier+quote == "" && word != "" {
		endings = keywordEndings(word)
	}
	slices.Sort(endings)
	return word, slices.Compact(endings)
}

// keywordEndings continue word in its own case.
func keywordEndings(word string) (endings []string) {
	upper := strings.ToUpper(word)
	for _, keyword := range keywords {
		if ending, ok := strings.CutPrefix(keyword, upper); ok {
			if word != upper {
				ending = strings.ToLower(ending)
			}
			endings = append(endings, ending)
		}
	}
	return endings
}

// columnsIn returns the columns of the table that has a name or alias in the statement.
// With no alias they are those of all tables that it mentions, or else of all there are.
func (n names) columnsIn(statement, alias string) (columns []string) {
	var words []string
	for _, word := range anyName.FindAllString(statement, -1) {
		if !strings.EqualFold(word, "AS") {
			words = append(words, strings.Trim(word, "`"))
		}
	}
	for i, word := range words {
		tables := n.databases[n.current]
		if i > 0 && n.databases[words[i-1]][word] != nil {
			tables = n.databases[words[i-1]]
		}
		if alias == "" || word == alias || i+1 < len(words) && words[i+1] == alias {
			columns = append(columns, tables[word]...)
		}
	}
	if columns == nil && alias == "" {
		return slices.Concat(slices.Collect(maps.Values(n.databases[n.current]))...)
	}
	return columns
}
