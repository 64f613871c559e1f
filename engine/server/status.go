package server

import (
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/server/internal/socket"
	"github.com/tacetdb/tacet/sql"
)

type counters struct {
	accepted, refused, failedLogins, aborted atomic.Int64 // connections
	requests, prepares, executions           atomic.Int64
	prepared                                 atomic.Int64 // statements that are open
	traffic                                  socket.Traffic
}

// publish gives the engine the server's variables.
func (s *Server) publish() {
	address, haveTLS := s.Addr().(*net.TCPAddr), "DISABLED"
	if s.options.TLS != nil {
		haveTLS = "YES"
	}
	for name, v := range map[string]sql.Value{
		"bind_address":       sql.Text(address.IP.String()),
		"local_infile":       sql.Int(1),
		"port":               sql.Int(int64(address.Port)),
		"have_ssl":           sql.Text(haveTLS),
		"connect_timeout":    sql.Int(int64((s.options.LoginTimeout + time.Second - 1) / time.Second)),
		"max_allowed_packet": sql.Int(int64(s.options.MaxPacket)),
	} {
		s.hooks.Define(name, sql.Global{Get: func() sql.Value { return v }})
	}
	s.defineLimit("max_connections", &s.maxConnections, maxConnections)
	s.defineLimit("max_prepared_stmt_count", &s.maxStatements, maxStatements)
}

// defineLimit makes a variable that SET GLOBAL can change.
func (s *Server) defineLimit(name string, limit *atomic.Int64, most int64) {
	s.hooks.Define(name, sql.Global{
		Get: func() sql.Value { return sql.Int(limit.Load()) },
		Set: func(v sql.Value) error {
			if k := v.Kind(); k != sql.KindInt && k != sql.KindUint || v.Int() < 1 || v.Int() > most {
				return failure(1231, "42000", "Variable '%s' can't be set to the value of '%s': it takes 1 to %d", name, v, most)
			}
			limit.Store(v.Int())
			return nil
		},
	})
}

// metrics have MySQL's names where it has them, since monitoring tools ask for those.
func (s *Server) metrics() []engine.Metric {
	count := func(name, help string, n *atomic.Int64) engine.Metric {
		return engine.Metric{Name: name, Help: help, Value: float64(n.Load())}
	}
	return []engine.Metric{
		{Name: "Threads_connected", Help: "Connections that are open.", Gauge: true, Value: float64(s.open())},
		{Name: "Prepared_stmt_count", Help: "Prepared statements that are open.", Gauge: true, Value: float64(s.prepared.Load())},
		count("Connections", "Connections attempted.", &s.accepted),
		count("Connection_errors_max_connections", "Connections beyond the limit.", &s.refused),
		count("Aborted_connects", "Connections that ended without a login.", &s.failedLogins),
		count("Aborted_clients", "Sessions that ended without the client's goodbye.", &s.aborted),
		count("Commands", "Commands received.", &s.requests),
		count("Com_stmt_prepare", "Requests to prepare a statement.", &s.prepares),
		count("Com_stmt_execute", "Requests to execute a prepared statement.", &s.executions),
		count("Bytes_received", "Bytes read from clients.", &s.traffic.Received),
		count("Bytes_sent", "Bytes written to clients.", &s.traffic.Sent),
	}
}

// statistics returns the reply to COM_STATISTICS, whose first field clients parse.
func (s *Server) statistics() string {
	status := map[string]float64{}
	for _, m := range s.engine.Metrics() {
		status[m.Name] = m.Value
	}
	up, questions := status["Uptime"], status["Questions"]
	return fmt.Sprintf("Uptime: %.0f  Threads: %d  Questions: %.0f  Queries per second avg: %.3f", up, s.open(), questions, questions/max(up, 1))
}
