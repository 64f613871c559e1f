package exec

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// batchedLookup is a lookup whose right side only reads rows by equal keys. It runs
// that once for a whole batch of left rows, and merges the two by the rows' turns.
type batchedLookup struct {
	*lookup
	seeker   *seeker
	fetch    *fetch // or nil
	profiles []*profile

	turns  []int            // by left row, its place in the order of seeking
	ended  bool             // the right side
	picked vector.Selection // candidates that are numbered, but still in right
}

// seekable returns the scan of n's right side, if a batchedLookup can run that and has enough rows to gain.
func (x *Executor) seekable(n *plan.LookupJoin) *plan.Scan {
	const leastRows, fewEntries = 32, 32
	outer, fetches := expr.SetOf(n.Outer...), false
	if x.locks || n.Left.Props().Rows() < leastRows {
		return nil
	}
	for node := n.Right; !slices.ContainsFunc(plan.Exprs(node), (*expr.Expr).Volatile); node = plan.Inputs(node)[0] {
		usesOuter := slices.ContainsFunc(plan.Exprs(node), func(e *expr.Expr) bool { return e.Uses(outer) })
		switch node := node.(type) {
		case *plan.Fetch:
			fetches = true
		case *plan.Filter:
			if fetches && usesOuter {
				return nil
			}
		case *plan.Scan:
			if !usesOuter || len(node.Ranges) != 1 || node.Reverse || node.Limited && (fetches || node.Rows() > fewEntries) {
				return nil
			}
			if r := node.Ranges[0]; len(r.Next) > 0 || slices.ContainsFunc(r.Equal, func(b keyrange.Bound) bool { return b.Value == nil }) {
				return nil
			}
			return node
		default:
			return nil
		}
	}
	return nil
}

// newBatchedLookup builds l's input, less the conditions on left rows, which it adds to s.
func (x *Executor) newBatchedLookup(n *plan.LookupJoin, scan *plan.Scan, s *joinShape, l *lookup) method {
	b := &batchedLookup{lookup: l, seeker: &seeker{reader: x.newReader(scan, scan.Source, scan.Index, scan.Latest)}}
	for part, bound := range scan.Ranges[0].Equal {
		b.seeker.formats = append(b.seeker.formats, scan.Index.Formats[part])
		b.seeker.values = append(b.seeker.values, expr.Compile(bound.Value, n.Left.Props().Columns))
	}
	var nodes []plan.Node
	plan.Walk(n.Right, func(node plan.Node) { nodes = append(nodes, node) })
	op, top := operator(b.seeker), b.seeker.reader
	for _, node := range slices.Backward(nodes) {
		switch node := node.(type) {
		case *plan.Fetch:
			b.fetch = x.newFetch(node, op)
			op, top = b.fetch, b.fetch.reader
		case *plan.Filter:
			// Those that follow one on left rows go with it, since it may be their guard.
			first := slices.IndexFunc(node.Conditions, func(c *expr.Expr) bool { return c.Uses(expr.SetOf(n.Outer...)) })
			for i, c := range node.Conditions {
				if first < 0 || i < first || c.Harmless() && !c.Uses(expr.SetOf(n.Outer...)) {
					top.conditions = append(top.conditions, c)
				} else {
					s.residual = append(slices.Clip(s.residual), c)
				}
			}
		}
		if op = x.profiled(node, op); x.profiles != nil {
			op.(*meter).inPieces, b.profiles = true, append(b.profiles, x.profiles[node])
		}
	}
	l.input.operator = op
	return b
}

func (b *batchedLookup) begin(left operator, _ bool) (operator, matcher, error) {
	b.seeker.size, b.picked = firstBatch, b.picked[:0]
	return left, b, left.open()
}

func (b *batchedLookup) prepare(left *vector.Batch) (vector.Selection, error) {
	rows, err := b.lookup.prepare(left)
	if err != nil {
		return nil, err
	}
	b.turns, b.rest, b.ended = cover(b.turns, left.Rows), nil, false
	for turn, row := range rows {
		b.turns[row] = turn
	}
	for _, p := range b.profiles {
		p.loops.Add(int64(len(rows)))
	}
	if err := b.seeker.aim(left, rows); err != nil {
		return nil, err
	}
	return rows, b.input.open()
}

func (b *batchedLookup) seek(row int) error {
	b.seeker.turn = b.turns[row]
	return nil
}

// turnOf returns that of the left row for which a row of right was read.
func (b *batchedLookup) turnOf(row int) int {
	if b.fetch != nil {
		row = b.fetch.taken[row]
	}
	return b.seeker.byEntry[row]
}

func (b *batchedLookup) matches(dst vector.Selection, room int) (_ vector.Selection, more bool, err error) {
	for turn := b.seeker.turn; !b.ended; {
		for ; len(b.rest) > 0; b.rest = b.rest[1:] {
			if of := b.turnOf(b.rest[0]); of > turn || of == turn && room == 0 {
				return dst, of == turn, nil
			} else if of == turn {
				dst, b.picked, room = append(dst, b.rows.rows+len(b.picked)), append(b.picked, b.rest[0]), room-1
			}
		}
		if len(b.picked) > 0 { // they may settle the row, or crowd the store
			b.store()
			return dst, true, nil
		}
		if b.right, err = b.input.next(); err != nil {
			return dst, false, err
		}
		if b.ended = b.right == nil; !b.ended {
			b.rest = b.right.Rows
		}
	}
	return dst, false, nil
}

func (b *batchedLookup) store() *rowStore {
	if len(b.picked) > 0 {
		b.rows.borrow(b.right.Columns, b.picked)
		b.picked = b.picked[:0]
	}
	return &b.rows
}

func (b *batchedLookup) recycle() {
	b.picked = b.picked[:0]
	b.lookup.recycle()
}

// seeker reads the entries under the key of each of some left rows in turn.
type seeker struct {
	*reader
	formats []codec.Part
	values  []expr.Evaluator
	vectors []*vector.Vector

	keys  keyList
	byKey []int // the turn of each
	turn  int   // the entries of earlier ones are not wanted any more

	begun   int  // keys
	inRange bool // the last of those may have more entries
	size    int
	ends    []int
	byEntry []int // the turn of each in the batch
}

// aim makes the keys of rows, which are those of left in the order of seeking.
func (s *seeker) aim(left *vector.Batch, rows vector.Selection) (err error) {
	if s.vectors, err = evaluate(s.vectors[:0], s.values, &s.x.env, left); err != nil {
		return err
	}
	s.keys.reset()
	s.byKey = s.byKey[:0]
	for turn, row := range rows {
		if key, possible := s.appendKey(s.keys.data, row); possible {
			s.keys.extend(key)
			s.byKey = append(s.byKey, turn)
		}
	}
	if len(s.keys.data) > smallBytes {
		s.x.noteHeavy()
	}
	return nil
}

// appendKey reports false if no entry can equal the row's values.
func (s *seeker) appendKey(dst []byte, row int) (_ []byte, possible bool) {
	start := len(dst)
	for i, v := range s.vectors {
		switch format := &s.formats[i]; {
		case v.Nulls[row]:
			return nil, false
		case v.Type.Kind == types.Int && format.Type.Kind == types.Int:
			dst = format.AppendCell(dst, v, row)
		default:
			nearest, order := types.Nearest(v.Value(row), format.Type)
			if order != 0 {
				return nil, false
			}
			dst = format.Append(dst, nearest)
		}
	}
	return dst, len(dst)-start <= storage.MaxKeySize
}

func (s *seeker) open() error {
	s.openCursor()
	s.begun, s.turn, s.inRange = 0, 0, false
	return nil
}

func (s *seeker) next() (_ *vector.Batch, err error) {
	for {
		s.batch.Reset()
		size, first := pace(&s.size), s.begun
		if s.inRange && s.byKey[first-1] >= s.turn {
			s.inRange = s.cursor.Read(&s.batch, size)
			s.ends, first, err = append(s.ends[:0], s.batch.Len()), first-1, s.cursor.Err()
		} else if first < len(s.byKey) {
			s.ends, s.inRange, err = s.cursor.Lookup(&s.batch, s.keys.keys[first:], size, s.ends[:0])
			s.begun += len(s.ends)
		} else {
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
		s.byEntry = s.byEntry[:0]
		for i, end := range s.ends {
			for len(s.byEntry) < end {
				s.byEntry = append(s.byEntry, s.byKey[first+i])
			}
		}
		if b, err := s.decode(); b != nil || err != nil {
			return b, err
		}
	}
}
