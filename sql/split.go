package sql

import "github.com/tacetdb/tacet/sql/internal/parse"

// Split cuts text at its first semicolon outside quotes and comments, and drops
// that semicolon. rest is empty if only spaces and semicolons follow.
func Split(text string) (first, rest string) { return parse.Split(text) }
