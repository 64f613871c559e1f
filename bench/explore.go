package bench

import (
	"net/http"

	"github.com/tacetdb/tacet/bench/internal/explore"
	"github.com/tacetdb/tacet/engine"
)

// Explorer serves the animated bufferpool explorer at "/". It asks for no password, is meant for
// loopback, and answers only to IP addresses and to localhost, or over TLS to any name.
// Its other routes are private to the page, and may change.
func Explorer() http.Handler { return explore.Explorer() }

// LivePage serves at "/" a page that shows the tiers of e, with the names and sizes of its tables, for
// as long as e is open. It is like Explorer, but also answers to the host in address, a host:port.
func LivePage(e *engine.Engine, address string) http.Handler { return explore.Live(e, address) }
