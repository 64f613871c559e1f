package parse

import (
	"regexp"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// These match valid MySQL that the parser rejects. Their groups name the feature.
var (
	unparsedStatement = regexp.MustCompile(`(?i)^(?:` +
		`(CREATE|ALTER|DROP)\s+(?:DEFINER\s*=\s*\S+\s+)?(TRIGGER|FUNCTION|PROCEDURE|EVENT|TABLESPACE|SERVER)|` +
		`(ALTER)\s+(?:(?:ALGORITHM\s*=|DEFINER\s*=|SQL\s+SECURITY)\s*\S+\s+)*(VIEW)|` +
		`(CHECK|CHECKSUM|REPAIR|IMPORT)\s+(TABLE)|` +
		`(SHOW\s+CREATE)\s+(TRIGGER|FUNCTION|EVENT)|` +
		`(LOCK\s+TABLES?)\s+(?:.*,\s*)?\S+\s+(?:(AS)|(LOW_PRIORITY))|` +
		`(SHOW)\s+(WARNINGS|ERRORS)\s+(LIMIT)|` +
		`(SET)\s+(?:@@)?(PERSIST(?:_ONLY)?|STATEMENT)|(SHOW)\s+(FULL\s+TRIGGERS)|` +
		`(SET\s+LOCAL\s+TRANSACTION|SHOW\s+(?:ENGINE|EXTENDED\s+(?:FULL\s+)?(?:TABLES|INDEX|KEYS)|BINARY\s+LOGS|BINLOG|REPLICAS))|` +
		`SELECT\s.*\b(INTO\s+OUTFILE)|(FLUSH\s+TABLES?)\s.*(FOR\s+EXPORT)|(ALTER\s+(?:DATABASE|SCHEMA))\s.*(READ\s+ONLY)|` +
		`(HANDLER|XA|SIGNAL|INSTALL|UNINSTALL|PURGE|RESET|GET\s+DIAGNOSTICS))\b`)
	// unparsedPhrase applies from the token before the one that the parser stopped at.
	unparsedPhrase = regexp.MustCompile(`(?i)^(?:(SOUNDS\s+LIKE)\b|(JSON_TABLE)\s*\(|(INTO)\s*(?:@|DUMPFILE\b)|(ROLLUP)\s*\(|\S+\s+(?:(INTO)\s*(?:@|OUTFILE\b|DUMPFILE\b)|` +
		`(ROLLUP)\s*\(|(SPATIAL|VISIBLE|INVISIBLE|ASCII|AT\s+TIME\s+ZONE)\b|` +
		`(GEOMETRY|GEOMETRYCOLLECTION|(?:MULTI)?(?:POINT|LINESTRING|POLYGON))\b))`)
)

// unparsedCommand returns a statement that Tacet runs although the parser rejects it, or nil.
func unparsedCommand(text string) syntax.Statement {
	const longest = 10
	var list []string
	for _, word := range words(text) {
		if list = append(list, word); len(list) > longest {
			return nil
		}
	}
	spelled := strings.ToUpper(strings.TrimSuffix(strings.Join(list, " "), " ;"))
	if spelled == "SHOW STORAGE ENGINES" {
		return &syntax.Show{Subject: syntax.ShowEngines}
	}
	const snapshot = "WITH CONSISTENT SNAPSHOT"
	for _, access := range []string{"READ ONLY", "READ WRITE"} {
		if spelled == "START TRANSACTION "+access+" , "+snapshot || spelled == "START TRANSACTION "+snapshot+" , "+access {
			return &syntax.Begin{Snapshot: true, ReadOnly: access == "READ ONLY", ReadWrite: access == "READ WRITE"}
		}
	}
	return nil
}

// unparsedFeature names what the parser failed on at an offset, if that is known to be no mistake.
func unparsedFeature(text string, stop int) string {
	const reach = 512
	previous := 0
	for at := range words(text) {
		if at >= stop {
			break
		}
		previous = at
	}
	start := strings.TrimSpace(text)
	match := unparsedStatement.FindStringSubmatch(start[:min(len(start), reach)])
	if match == nil {
		match = unparsedPhrase.FindStringSubmatch(text[previous:min(len(text), previous+reach)])
	}
	if match == nil {
		return ""
	}
	return strings.ToUpper(strings.Join(strings.Fields(strings.Join(match[1:], " ")), " "))
}
