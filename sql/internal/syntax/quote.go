package syntax

import "strings"

// QuoteName writes a name so that it is read back as one.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

var textEscapes = strings.NewReplacer(`'`, `''`, `\`, `\\`, "\x00", `\0`, "\n", `\n`, "\r", `\r`)

// QuoteText writes a string literal.
func QuoteText(text string) string { return "'" + textEscapes.Replace(text) + "'" }
