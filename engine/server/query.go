package server

import (
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/engine/server/internal/wire"
	"github.com/tacetdb/tacet/sql"
)

// query runs the statements of a COM_QUERY, up to the first that fails.
func (c *conn) query(text string) error {
	for {
		var rest string
		var more wire.Status
		if c.wire.Capabilities.Has(wire.MultiStatements) && strings.Contains(text, ";") {
			if text, rest = sql.Split(text); rest != "" {
				more = wire.MoreResults
				if strings.TrimSpace(text) == "" {
					return errEmptyAmid
				}
			}
		}
		if err := c.checkEncoding(text); err != nil {
			return err
		}
		r, err := c.session.Run(c.ctx, text)
		if err = c.reply(r, err, false, more); err != nil || rest == "" {
			return err
		}
		text = rest
	}
}

// The server never transcodes. Where a client has named another character set than UTF-8,
// which many do for want of a locale, text beyond ASCII is taken only if it is UTF-8, and
// sent with a warning.
const notUTF8 = "the connection was opened as latin1 or ascii, but the server speaks only utf8mb4; set the client's character set to that"

func (c *conn) mayMisread() bool { return c.latin && !c.session.State().NamesSet }

func (c *conn) checkEncoding(text string) error {
	if c.mayMisread() && !utf8.ValidString(text) {
		return failure(1300, "HY000", "Invalid utf8mb4 character string: %s", notUTF8)
	}
	return nil
}

// reply writes the outcome of a statement, or returns the error that is to end what it wrote.
func (c *conn) reply(r *sql.Result, err error, binary bool, more wire.Status) error {
	if refusal := c.endUpload(); err != nil {
		if refusal != nil {
			return refusal
		}
		return err
	}
	if len(r.Columns()) > 0 {
		return c.stream(r, binary, more)
	}
	if err := r.Close(); err != nil {
		return err
	}
	c.wire.OK(wire.Outcome{
		Status: c.status() | more, Warnings: c.session.State().Warnings,
		Affected: uint64(r.RowsAffected()), LastID: uint64(r.LastInsertID()), Info: r.Info(),
	})
	return c.wire.Err()
}

// stream writes rows as they are computed, so a slow client slows its statement and fills no buffer.
func (c *conn) stream(r *sql.Result, binary bool, more wire.Status) error {
	c.wire.Columns(r.Columns(), c.status()|more)
	c.rows.Start(r.Columns(), binary)
	c.rows.Watch = c.mayMisread()
	for c.wire.Err() == nil && r.Next() {
		c.rows.Write(c.wire, r)
	}
	if err := c.wire.Err(); err != nil {
		return err // which ends the connection, and with it the statement
	}
	if err := r.Close(); err != nil {
		return err
	}
	if c.rows.NonASCII {
		c.session.Warn(1300, "The result has text beyond ASCII: "+notUTF8)
	}
	c.wire.EOF(wire.Outcome{Status: c.status() | more, Warnings: c.session.State().Warnings})
	return c.wire.Err()
}
