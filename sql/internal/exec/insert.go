package exec

import (
	"errors"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// inserter applies an Insert.
type inserter struct {
	*mutation
	*logical.Insert
	writer  *table.Writer
	feed    func() error
	cells   []expr.Scalar // of all Rows; unset where those are nil
	set     []assignment
	updater *changer
	counted int // the visible AUTO_INCREMENT column, or -1

	loader    *table.Loader // while the statement loads an empty table
	record    fileRecord    // the File's current one
	row       []types.Value
	generated bool // the row's id was made for it
	ids       table.IDs
	listed    int64 // the rows after VALUES, or else one
	reserved  bool  // the statement has taken ids
}

func (m *mutation) newInserter(w *logical.Insert) *inserter {
	n := &inserter{
		mutation: m, Insert: w, writer: table.NewWriter(&m.scope, w.Rules), set: compileAssignments(w.New, w.Set),
		counted: w.AutoIncrement(), row: make([]types.Value, len(w.Columns)),
	}
	for _, e := range slices.Concat(w.Rows...) {
		var cell expr.Scalar
		if e != nil {
			cell = expr.CompileScalar(expr.Unrounded(e))
		}
		n.cells = append(n.cells, cell)
	}
	if w.OnDuplicate != nil {
		n.updater = m.newChanger(w.OnDuplicate)
	}
	if n.feed = m.forEachRow(n.insertBatch); w.File != nil {
		n.feed = n.readFile
	}
	return n
}

func (n *inserter) run() (err error) {
	if n.ids, n.listed, n.reserved = (table.IDs{}), int64(len(n.Rows)), false; n.x.BatchWidth > 0 {
		n.listed = int64(len(n.x.env.Params) / n.x.BatchWidth)
	}
	if !n.Bulk {
		return n.feed()
	}
	if empty, err := n.writer.IsEmpty(); err != nil {
		return err
	} else if !empty {
		return n.feed()
	}
	n.loader = n.writer.NewLoader(n.x.config.Spill, n.x.config.WorkMem/2)
	defer func() { err, n.loader = errors.Join(err, n.loader.Close()), nil }()
	if err := n.feed(); err != nil {
		return err
	}
	err = n.loader.Finish()
	if late, ok := errors.AsType[*table.RowError](err); ok && n.File != nil {
		return sqlerr.AtRow(late.Err, late.Row, 0)
	}
	return err
}

func (n *inserter) insertBatch() error {
	env, width := &n.x.env, n.x.BatchWidth
	if width == 0 {
		return n.insertRows()
	}
	all := env.Params
	defer func() { env.Params = all }()
	for env.Params = range slices.Chunk(all, width) {
		if err := n.insertRows(); err != nil {
			return err
		}
	}
	return nil
}

func (n *inserter) insertRows() error {
	for r := range n.Rows {
		if err := n.x.ctx.Err(); err != nil {
			return err
		}
		n.seen++
		if err := n.compute(r); err != nil {
			return err
		}
		start := n.x.tx.Savepoint()
		if err := n.store(); err != nil {
			if err = n.forgive(err, n.Ignore, start); err != nil {
				return err
			}
		}
	}
	return nil
}

// compute evaluates row r of Rows.
func (n *inserter) compute(r int) error {
	if n.generated = false; n.set != nil {
		clear(n.row) // an assignment may read a column that only a later one fills
	}
	cells := n.cells[r*len(n.row):]
	for c, e := range n.Rows[r] {
		if e == nil {
			continue
		}
		if err := n.evaluate(c, cells[c]); err != nil {
			return err
		}
	}
	if n.File != nil {
		if err := n.takeFields(); err != nil {
			return err
		}
	}
	if n.New != nil {
		n.bindRow(n.New, n.row)
	}
	for _, a := range n.set {
		if err := n.evaluate(a.column, a.value); err != nil {
			return err
		}
		n.x.env.Bind(a.id, n.row[a.column])
	}
	return nil
}

func (n *inserter) evaluate(c int, cell expr.Scalar) error {
	v, err := cell.Value(&n.x.env)
	if err != nil {
		return err
	}
	return n.fill(c, v)
}

func (n *inserter) fill(c int, v types.Value) (err error) {
	if c == n.counted {
		if n.generated = v.IsNull() || n.zeroAsksForID(v); n.generated {
			v = n.nextID()
		}
	}
	n.row[c], err = n.writer.Assign(c, v, n.seen)
	if err != nil && n.File != nil && v.IsNull() {
		return sqlerr.NullField.New("NULL supplied to NOT NULL column '%s' at row %d", n.Table.Columns[c].Name, n.seen)
	}
	if err == nil {
		n.noteRounding(&n.Columns[c], v, n.row[c])
	}
	return err
}

// nextID reserves ids for all listed rows at once, as MySQL does. Clients are told only
// the first, and count on from it, so no other session may take one in between.
func (n *inserter) nextID() types.Value {
	if n.ids.Spent() {
		rows := n.listed
		if n.reserved { // a row has brought a higher id along
			rows -= n.seen - 1
		}
		n.ids, n.reserved = n.writer.ReserveIDs(n.counted, uint64(max(rows, 1))), true
	}
	return types.NewUint(n.ids.Next())
}

// zeroAsksForID reports whether v is zero, and sql_mode does not say to store that.
func (n *inserter) zeroAsksForID(v types.Value) bool {
	if id, loss := types.Convert(v, n.Table.Columns[n.counted].Type); loss != types.Intact || id.Int() != 0 {
		return false
	}
	return !n.x.env.Session.StoresZeroID()
}

// store adds the computed row, or resolves its conflict.
func (n *inserter) store() (err error) {
	var removed int64
	switch {
	case n.loader != nil:
		err = n.loader.Add(n.row)
	case n.Replace:
		removed, err = n.writer.Replace(n.row)
	case n.updater != nil:
		var rival []types.Value
		if rival, err = n.writer.InsertOrLock(n.row); rival != nil {
			return n.updateRival(rival)
		}
	default:
		err = n.writer.Insert(n.row)
	}
	if err != nil {
		return err
	}
	if n.count(removed+1, n.row); n.counted >= 0 {
		n.ids.Pass(n.row[n.counted])
	}
	if n.generated && n.effect.FirstID == 0 {
		n.effect.FirstID = n.effect.LastID
	}
	return nil
}

func (n *inserter) updateRival(rival []types.Value) error {
	n.bindRow(n.updater.target, rival)
	changed, err := n.updater.update(rival)
	if !changed || err != nil {
		return err
	}
	after := n.updater.after
	if n.count(2, after); n.counted >= 0 && after[n.counted] != rival[n.counted] {
		n.ids.Pass(after[n.counted])
	}
	return nil
}

func (n *inserter) count(rows int64, stored []types.Value) {
	n.effect.Displaced += rows - 1
	if n.effect.Rows += rows; n.counted >= 0 {
		n.effect.LastID = stored[n.counted].Int()
	}
}
