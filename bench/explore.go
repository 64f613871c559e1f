package bench

import (
	"net/http"

	"github.com/tacetdb/tacet/bench/internal/explore"
	"github.com/tacetdb/tacet/engine"
)

// Explorer serves the animated bufferpool explorer of docs/explorer.md. It is meant for loopback.
func Explorer() http.Handler { return explore.Explorer() }

// LivePage serves a page that shows the tiers of e. It answers to IP addresses, to localhost
// and to the host in address, and over TLS to any name.
func LivePage(e *engine.Engine, address string) http.Handler { return explore.Live(e, address) }
