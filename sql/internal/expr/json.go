package expr

import (
	"encoding/json"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// MariaDB's JSON is a LONGTEXT that is checked by this function, and its dumps say so.
func init() {
	register(define("json_valid", integer, func(a *arguments) types.Value {
		if s := a.text(0); utf8.ValidString(s) && json.Valid([]byte(s)) {
			return count(1)
		}
		return count(0)
	}, label))
}
