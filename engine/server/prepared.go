package server

import (
	"math"

	"github.com/tacetdb/tacet/engine/server/internal/wire"
	"github.com/tacetdb/tacet/sql"
)

// The default and the highest limit on the prepared statements of all connections, which are MySQL's.
const defaultStatements, maxStatements = 16382, 1 << 22

// statements are those that a connection has prepared. Their texts together may take as
// much memory as one packet, and so may their long data.
type statements struct {
	byID                 map[uint32]*statement
	lastID               uint32
	textBytes, longBytes int
	args                 []sql.Value
}

type statement struct {
	stmt      *sql.Stmt
	params    wire.Params
	textBytes int
	hasRows   bool
	longErr   error // long data has no reply, so its failure is that of the next execution
}

func (c *conn) describe(text string) (*sql.Stmt, []sql.Column, error) {
	if err := c.checkEncoding(text); err != nil {
		return nil, nil, err
	}
	stmt, err := c.session.Prepare(text)
	if err != nil {
		return nil, nil, err
	}
	columns, err := stmt.Columns(c.ctx)
	return stmt, columns, err
}

func (c *conn) prepare(text string) error {
	c.server.prepares.Add(1)
	if c.textBytes+len(text) > int(c.server.options.MaxPacket) {
		return failure(1461, "42000", "The connection's prepared statements exceed 'max_allowed_packet' bytes together: close some")
	}
	stmt, columns, err := c.describe(text)
	switch {
	case err != nil:
		return err
	case stmt.NumParams() > math.MaxUint16:
		return errTooManyParams
	case len(columns) > math.MaxUint16:
		return errTooManyColumns
	}
	if limit := c.server.maxStatements.Load(); c.server.prepared.Add(1) > limit {
		c.server.prepared.Add(-1)
		return failure(1461, "42000", "Can't create more than max_prepared_stmt_count statements (current value: %d)", limit)
	}
	if c.byID == nil {
		c.byID = map[uint32]*statement{}
	}
	for c.lastID++; c.lastID == 0 || c.byID[c.lastID] != nil; { // after the ids wrap around
		c.lastID++
	}
	c.byID[c.lastID] = &statement{stmt: stmt, params: wire.Params{Count: stmt.NumParams()}, textBytes: len(text), hasRows: len(columns) > 0}
	c.textBytes += len(text)
	c.wire.Prepared(c.lastID, stmt.NumParams(), columns, c.status())
	return nil
}

// find takes a statement's id from d.
func (c *conn) find(d *wire.Decoder) (*statement, error) {
	id := uint32(d.Uint(4))
	if d.Err() != nil {
		return nil, d.Err()
	}
	if st := c.byID[id]; st != nil {
		return st, nil
	}
	return nil, failure(1243, "HY000", "Unknown prepared statement handler (%d)", id)
}

func (c *conn) execute(d *wire.Decoder) error {
	c.server.executions.Add(1)
	st, err := c.find(d)
	if err != nil {
		return err
	}
	const cursorFlags = 0b111
	flags, _ := d.Uint(1), d.Uint(4) // the count of iterations is always one
	// Decoded whatever else fails, because the client will not send the types again.
	c.args, err = st.params.Decode(c.args[:0], d)
	defer clear(c.args)
	switch longErr := c.dropLongData(st); {
	case longErr != nil:
		return longErr
	case err != nil && forClient(err) == nil:
		return failure(1210, "HY000", "Incorrect arguments to EXECUTE: %v", err)
	case err != nil:
		return err
	case flags&cursorFlags != 0 && st.hasRows: // some drivers ask for one on every statement
		return unsupported("server-side cursors")
	}
	r, err := st.stmt.Run(c.ctx, c.args)
	return c.reply(r, err, true, 0)
}

func (c *conn) fetch(d *wire.Decoder) error {
	if _, err := c.find(d); err != nil {
		return err
	}
	return failure(1421, "HY000", "The statement has no open cursor")
}

// takeLongData never replies, since the client would take that for the reply to its next command.
func (c *conn) takeLongData(d *wire.Decoder) {
	id, param, piece := uint32(d.Uint(4)), int(d.Uint(2)), d.Rest()
	switch st := c.byID[id]; {
	case st == nil || st.longErr != nil:
	case d.Err() != nil:
		st.longErr = d.Err()
	case param >= st.params.Count:
		st.longErr = failure(1210, "HY000", "Incorrect arguments to EXECUTE: long data for parameter %d of %d", param+1, st.params.Count)
	case c.longBytes+len(piece) > int(c.server.options.MaxPacket):
		c.longBytes -= st.params.DropLong()
		st.longErr = failure(1153, "08S01", "The long data of parameters exceeds 'max_allowed_packet' bytes")
	default:
		st.params.AddLong(param, piece)
		c.longBytes += len(piece)
	}
}

// dropLongData forgets a statement's long data, and returns what was wrong with it.
func (c *conn) dropLongData(st *statement) (err error) {
	c.longBytes -= st.params.DropLong()
	err, st.longErr = st.longErr, nil
	return err
}

func (c *conn) resetStatement(d *wire.Decoder) error {
	st, err := c.find(d)
	if err == nil {
		_ = c.dropLongData(st)
	}
	return err
}

// closeStatement never replies either.
func (c *conn) closeStatement(d *wire.Decoder) {
	id := uint32(d.Uint(4))
	if st := c.byID[id]; st != nil {
		c.longBytes -= st.params.DropLong()
		c.textBytes -= st.textBytes
		c.server.prepared.Add(-1)
		delete(c.byID, id)
	}
}

func (c *conn) closeStatements() {
	c.server.prepared.Add(-int64(len(c.byID)))
	c.statements = statements{lastID: c.lastID} // an old id must not name a new statement
}
