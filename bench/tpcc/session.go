package tpcc

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// A session is one connection with its prepared statements.
//
// It says BEGIN and COMMIT itself, and its statements cannot be cancelled: a sql.Tx
// or a cancellable context costs a goroutine for every query, which a benchmark
// would measure. Callers look at their context between transactions.
type session struct {
	ctx      context.Context
	conn     *sql.Conn
	dialect  Dialect
	prepared map[string]*sql.Stmt
}

func (w Workload) withSession(ctx context.Context, db *sql.DB, use func(*session) error) error {
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	s := &session{ctx: context.WithoutCancel(ctx), conn: conn, dialect: w.Dialect, prepared: map[string]*sql.Stmt{}}
	err = use(s)
	for _, stmt := range s.prepared {
		err = errors.Join(err, stmt.Close())
	}
	return errors.Join(err, conn.Close())
}

// transact commits if body succeeds. Otherwise it rolls back and returns body's error.
func (s *session) transact(writes bool, body func() error) error {
	if _, err := s.conn.ExecContext(s.ctx, s.dialect.begin(writes)); err != nil {
		return err
	}
	if cause := body(); cause != nil {
		if _, err := s.conn.ExecContext(s.ctx, "ROLLBACK"); err != nil {
			return fmt.Errorf("roll back after %q: %w", cause.Error(), err)
		}
		return cause
	}
	_, err := s.conn.ExecContext(s.ctx, "COMMIT")
	return err
}

func (s *session) prepare(query string) (stmt *sql.Stmt, err error) {
	if stmt = s.prepared[query]; stmt != nil {
		return stmt, nil
	}
	if stmt, err = s.conn.PrepareContext(s.ctx, s.dialect.statement(query)); err != nil {
		return nil, err
	}
	s.prepared[query] = stmt
	return stmt, nil
}

// change runs a statement that must affect exactly the given number of rows.
func (s *session) change(rows int, query string, args ...any) error {
	stmt, err := s.prepare(query)
	if err != nil {
		return inStatement(query, err)
	}
	result, err := stmt.ExecContext(s.ctx, args...)
	if err != nil {
		return inStatement(query, err)
	}
	affected, err := result.RowsAffected()
	if err == nil && affected != int64(rows) {
		err = fmt.Errorf("affected %d rows, want %d", affected, rows)
	}
	return inStatement(query, err)
}

// insert adds rows of width values each, in one statement.
func (s *session) insert(table string, width int, values ...any) error {
	rows := len(values) / width
	row := "(?" + strings.Repeat(",?", width-1) + ")"
	return s.change(rows, "INSERT INTO "+table+" VALUES "+row+strings.Repeat(","+row, rows-1), values...)
}

// A selection is a query that is about to run.
type selection struct {
	session *session
	query   string
	args    []any
}

func (s *session) query(query string, args ...any) selection { return selection{s, query, args} }

// each scans every row into columns and calls visit, which must not use the session.
func (q selection) each(visit func(), columns ...any) error {
	stmt, err := q.session.prepare(q.query)
	if err != nil {
		return inStatement(q.query, err)
	}
	rows, err := stmt.QueryContext(q.session.ctx, q.args...)
	if err != nil {
		return inStatement(q.query, err)
	}
	defer rows.Close()
	q.session.dialect.adapt(columns)
	for rows.Next() {
		if err := rows.Scan(columns...); err != nil {
			return inStatement(q.query, err)
		}
		visit()
	}
	return inStatement(q.query, rows.Err())
}

// one scans the only row, or fails with sql.ErrNoRows.
func (q selection) one(columns ...any) error {
	rows := 0
	if err := q.each(func() { rows++ }, columns...); err != nil || rows == 1 {
		return err
	}
	if rows == 0 {
		return inStatement(q.query, fmt.Errorf("%v: %w", q.args, sql.ErrNoRows))
	}
	return inStatement(q.query, fmt.Errorf("%v: %d rows, want one", q.args, rows))
}

// displayed is the destination of a column that only a terminal would show.
type displayed struct{}

func (displayed) Scan(any) error { return nil }

// thenDisplayed pads the columns that a transaction uses with n that it only retrieves.
func thenDisplayed(n int, columns ...any) []any {
	for range n {
		columns = append(columns, displayed{})
	}
	return columns
}

func inStatement(query string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%.60s: %w", strings.Join(strings.Fields(query), " "), err)
}
