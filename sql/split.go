package sql

import "strings"

// Split cuts text at its first semicolon outside quotes and comments. rest is
// empty if only spaces and semicolons follow.
func Split(text string) (first, rest string) {
	for at := 0; at < len(text); at++ {
		tail := text[at:]
		switch c := tail[0]; {
		case c == ';':
			if rest = tail[1:]; strings.TrimLeft(rest, "; \t\r\n\f\v") == "" {
				rest = ""
			}
			return text[:at], rest
		case c == '\'' || c == '"' || c == '`': // a doubled quote closes the string and opens another
			for at++; at < len(text) && text[at] != c; at++ {
				if text[at] == '\\' && c != '`' {
					at++
				}
			}
		case c == '#' || strings.HasPrefix(tail, "--") && (len(tail) == 2 || tail[2] <= ' '):
			comment, _, _ := strings.Cut(tail, "\n")
			at += len(comment)
		case strings.HasPrefix(tail, "/*") && !strings.HasPrefix(tail, "/*!"):
			comment, _, _ := strings.Cut(tail[2:], "*/")
			at += len(comment) + len("/**/") - 1
		}
	}
	return text, ""
}
