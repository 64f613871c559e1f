package sql

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/storage"
)

// tableLocks are what LOCK TABLES took. A transaction that does nothing else holds
// them, in one party with the session's others. A table is known by its primary tree.
type tableLocks struct {
	holder *storage.Tx // nil if nothing is locked
	modes  map[*storage.Tree]storage.LockMode
}

// newHolder returns a transaction for locks that outlast the session's own.
func (s *Session) newHolder() *storage.Tx {
	tx := s.db.store.Begin(storage.ReadCommitted)
	tx.Join(&s.party)
	return tx
}

// lockTables commits, and trades the session's table locks for all of those listed, or none.
func (st *Stmt) lockTables(ctx context.Context, list []syntax.TableLock) error {
	s := st.session
	if err := errors.Join(s.commitAndForget(), s.unlockTables()); err != nil {
		return err
	}
	for {
		schema := s.db.catalog.Current()
		modes, err := st.treesOf(schema, list)
		if err != nil {
			return err
		}
		holder := s.newHolder()
		holder.SetLockTimeout(s.tableLockTimeout)
		// The order keeps two LOCK TABLES out of a deadlock. Against a steady stream
		// of transactions no order would do, so they lose, as in MySQL.
		for _, tree := range slices.SortedFunc(maps.Keys(modes), lockOrder) {
			if err = holder.LockTree(ctx, tree, modes[tree]|storage.Prevail); err != nil {
				break
			}
		}
		outdated := s.db.catalog.Current() != schema && (err == nil || errors.Is(err, storage.ErrNoTree))
		if err == nil && !outdated {
			s.locked = tableLocks{holder, modes}
			return nil
		}
		if failure := holder.Rollback(); failure != nil || !outdated {
			return errors.Join(err, failure)
		}
	}
}

func lockOrder(a, b *storage.Tree) int { return cmp.Compare(a.ID(), b.ID()) }

// treesOf resolves the names of LOCK TABLES. A view stands for the tables that it reads.
func (st *Stmt) treesOf(schema *catalog.Schema, list []syntax.TableLock) (modes map[*storage.Tree]storage.LockMode, err error) {
	s := st.session
	_, readOnly := s.characteristics()
	schema, modes = schema.With(s.information(schema).Table), map[*storage.Tree]storage.LockMode{}
	for _, lock := range list {
		bound, _, err := bind.Bind(schema, st.prepared.database, selectAll(lock.Table), nil, bind.Options{AnyGroupBy: true})
		if err != nil {
			return nil, err
		}
		if lock.Write && readOnly {
			return nil, errReadOnly
		}
		for _, t := range bound.Tables {
			if tree := t.Primary().Tree; lock.Write || modes[tree] == storage.Exclusive {
				modes[tree] = storage.Exclusive
			} else {
				modes[tree] = storage.Frozen
			}
		}
	}
	return modes, nil
}

func selectAll(name syntax.TableName) syntax.Query {
	return &syntax.Select{Items: []syntax.SelectItem{{}}, Selection: syntax.Selection{From: &syntax.Table{Name: name}}}
}

// unlockTables commits first, but only if tables are locked.
func (s *Session) unlockTables() error {
	holder := s.locked.holder
	if s.locked = (tableLocks{}); holder == nil {
		return nil
	}
	return errors.Join(s.commit(), holder.Rollback())
}

// useTables locks the tables of a statement against changes of definition. Under
// LOCK TABLES it may name no others, though foreign keys may lead to them.
func (s *Session) useTables(ctx context.Context, bound *logical.Statement) error {
	if s.locked.holder != nil {
		if err := errors.Join(s.locked.checkWrite(bound.Write), s.locked.checkReads(bound.Root)); err != nil {
			return err
		}
	}
	if joined, ok := bound.Write.(*logical.Joined); ok {
		if err := lockTargets(ctx, s.tx, joined); err != nil {
			return err
		}
	}
	return lockTables(ctx, s.tx, bound.Tables)
}

// lockTargets keeps to the order of LOCK TABLES, so that a dump does not make the statement a deadlock's victim.
func lockTargets(ctx context.Context, tx *storage.Tx, joined *logical.Joined) error {
	var trees []*storage.Tree
	for _, write := range joined.Writes {
		trees = append(trees, targetOf(write).Primary().Tree)
	}
	slices.SortFunc(trees, lockOrder)
	for _, tree := range trees {
		if err := tx.LockTree(ctx, tree, storage.Writing); err != nil {
			return err
		}
	}
	return nil
}

// targetOf returns nil unless write changes one table.
func targetOf(write logical.Write) *catalog.Table {
	switch w := write.(type) {
	case *logical.Insert:
		return w.Table
	case *logical.Update:
		return w.Table
	case *logical.Delete:
		return w.Table
	}
	return nil
}

func (l tableLocks) check(t *catalog.Table, write bool) error {
	switch mode, locked := l.modes[t.Primary().Tree]; {
	case !locked:
		return errNotLocked(t.Name)
	case write && mode != storage.Exclusive:
		return sqlerr.TableReadLocked.New("Table '%s' was locked with a READ lock and can't be updated", t.Name)
	}
	return nil
}

func errNotLocked(table string) error {
	return sqlerr.TableNotLocked.New("Table '%s' was not locked with LOCK TABLES", table)
}

func (l tableLocks) checkReads(node logical.Node) (err error) {
	if scan, ok := node.(*logical.Scan); ok {
		return l.check(scan.Table, scan.Lock && !scan.Shared)
	}
	for _, input := range logical.Inputs(node) {
		if err = l.checkReads(input); err != nil {
			break
		}
	}
	return err
}

func (l tableLocks) checkWrite(write logical.Write) (err error) {
	if t := targetOf(write); t != nil {
		return l.check(t, true)
	}
	if joined, ok := write.(*logical.Joined); ok {
		for _, part := range joined.Writes {
			err = errors.Join(err, l.checkWrite(part))
		}
	}
	return err
}

// checkDefinition admits only changes to tables that are locked for writing. Those that do not exist are left to ddl.
func (l tableLocks) checkDefinition(schema *catalog.Schema, database string, stmt syntax.Definition) error {
	var names []syntax.TableName
	switch d := stmt.(type) {
	case *syntax.CreateTable:
		return errNotLocked(d.Table.Name)
	case *syntax.AlterTable:
		names = append(names, d.Table)
	case *syntax.Truncate:
		names = append(names, d.Table)
	case *syntax.RenameTables:
		names = d.From
	case *syntax.DropTables:
		if !d.Views {
			names = d.Names
		}
	}
	if names == nil {
		return sqlerr.LockedTables.New("Can't execute the given command because you have active locked tables or an active transaction")
	}
	for _, name := range names {
		name = name.In(database)
		if t, err := schema.Table(name.Database, name.Name); err == nil {
			if err := l.check(t, true); err != nil {
				return err
			}
		}
	}
	return nil
}

// follow locks the trees into which a change has moved the rows of locked tables.
func (l tableLocks) follow(ctx context.Context, before, after *catalog.Schema) error {
	old := map[*storage.Tree]bool{}
	for _, d := range before.Databases() {
		for _, t := range d.Tables() {
			old[t.Primary().Tree] = true
		}
	}
	for _, d := range after.Databases() {
		for _, t := range d.Tables() {
			if tree := t.Primary().Tree; !old[tree] {
				if err := l.holder.LockTree(ctx, tree, storage.Exclusive); err != nil {
					return err
				}
				l.modes[tree] = storage.Exclusive
			}
		}
	}
	return nil
}
