package sql

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// Run runs one statement that has no ? markers, which means the same as with Prepare and
// Stmt.Run. It is quicker for statements that differ only in their literals, which share a plan.
func (s *Session) Run(ctx context.Context, text string) (*Result, error) {
	if err := s.ready(); err != nil {
		return nil, public(err)
	}
	shape := shapes.Get().(*parse.Shape)
	defer func() {
		shape.Release()
		shapes.Put(shape)
	}()
	st := &Stmt{session: s, written: text}
	shaped := shape.Scan(text)
	if st.long = len(shape.Values) > parse.MaxLiterals; shaped {
		st.prepared, st.width = s.db.template(s.facts.Database, shape), shape.Width
	}
	if st.prepared != nil {
		s.args = append(s.args[:0], shape.Values...)
		return st.run(ctx)
	}
	if err := st.takeAsWritten(); err != nil {
		return nil, s.conclude(-1, err)
	}
	return st.Run(ctx, nil)
}

var shapes = sync.Pool{New: func() any { return new(parse.Shape) }}

// template returns the statement that a shape stands for, or nil if its literals
// must stay. It may put some of them back into the shape.
func (db *DB) template(database string, shape *parse.Shape) *prepared {
	p := db.parseShape(database, shape)
	switch {
	case p.syntax == nil:
		return nil
	case shape.Width > 0:
		insert, ok := p.syntax.(*syntax.Insert)
		if !ok || len(insert.Rows) != 1 || len(insert.Rows[0]) != shape.Width || p.params != shape.Width || slices.Contains(p.open, false) {
			return nil
		}
	case p.params != len(shape.Values):
		return nil
	case slices.Contains(p.open, false):
		if shape.Keep(p.open); len(shape.Values) == 0 {
			return nil
		}
		p = db.parseShape(database, shape)
		if p.syntax == nil || p.params != len(shape.Values) || slices.Contains(p.open, false) {
			return nil
		}
	}
	return p
}

// parseShape also caches a failure, as a statement without syntax.
func (db *DB) parseShape(database string, shape *parse.Shape) *prepared {
	key := cacheKey{database: database, text: string(shape.Text)}
	p := db.cache.lookup(entryKey{key, true})
	if p == nil {
		p = &prepared{cacheKey: key, shaped: true}
		if stmt, params, err := parse.Parse(key.text); err == nil {
			p.syntax, p.params, p.open = stmt, params, bind.Interchangeable(stmt, params)
		}
		db.cache.put(p)
	}
	return p
}

// takeAsWritten makes st the statement of its own text, with the literals in place.
func (st *Stmt) takeAsWritten() error {
	s := st.session
	clear(s.args)
	s.args, st.width = s.args[:0], 0
	p, err := s.db.parse(cacheKey{s.facts.Database, st.written}, !st.long)
	if err == nil {
		st.prepared = p
	}
	return err
}

// parse returns the statement of a text. keep lets a new one into the cache.
func (db *DB) parse(key cacheKey, keep bool) (p *prepared, err error) {
	if p = db.cache.get(key); p != nil {
		return p, nil
	}
	key.text = strings.Clone(key.text) // the cache must not keep a whole script alive
	p = &prepared{cacheKey: key}
	if p.syntax, p.params, err = parse.Parse(key.text); err != nil {
		return nil, err
	}
	if keep {
		db.cache.put(p)
	}
	return p, nil
}
