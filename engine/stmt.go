package engine

import (
	"cmp"
	"context"
	dbsql "database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"reflect"
	"time"

	"github.com/tacetdb/tacet/sql"
)

// CheckNamedValue spares the commonest types database/sql's conversion. It also takes the unsigned
// ones, whose upper half that conversion refuses or, for uint, turns negative.
func (*conn) CheckNamedValue(arg *driver.NamedValue) error {
	if arg.Name != "" {
		return errors.New("named arguments are not supported; use ? markers")
	}
	switch arg.Value.(type) {
	case nil, int, int64, uint64, string:
		return nil
	}
	if n, ok := unsigned(arg.Value); ok {
		arg.Value = n
		return nil
	}
	return driver.ErrSkip
}

func unsigned(arg driver.Value) (n uint64, ok bool) {
	switch arg := arg.(type) {
	case dbsql.Null[uint64]:
		return arg.V, arg.Valid
	case dbsql.Null[uint]:
		return uint64(arg.V), arg.Valid
	case *dbsql.Null[uint64], *dbsql.Null[uint]:
	case driver.Valuer:
		return 0, false
	}
	switch v := reflect.ValueOf(arg); {
	case v.Kind() == reflect.Uint || v.Kind() == reflect.Uint64:
		return v.Uint(), true
	case v.Kind() == reflect.Pointer && !v.IsNil():
		return unsigned(v.Elem().Interface())
	}
	return 0, false
}

func toSQL(arg driver.Value) (sql.Value, error) {
	switch arg := arg.(type) {
	case nil:
		return sql.Value{}, nil
	case int:
		return sql.Int(int64(arg)), nil
	case int64:
		return sql.Int(arg), nil
	case uint64:
		return sql.Uint(arg), nil
	case float64:
		return sql.Float(arg), nil
	case string:
		return sql.Text(arg), nil
	case time.Time:
		return sql.Time(arg), nil
	case bool:
		if arg {
			return sql.Int(1), nil
		}
		return sql.Int(0), nil
	case []byte:
		if arg == nil {
			return sql.Value{}, nil
		}
		return sql.Bytes(arg), nil
	}
	return sql.Value{}, fmt.Errorf("an argument of type %T is not supported", arg)
}

func fromSQL(v sql.Value) driver.Value {
	switch v.Kind() {
	case sql.KindNull:
		return nil
	case sql.KindInt:
		return v.Int()
	case sql.KindUint:
		return v.Uint()
	case sql.KindFloat:
		return v.Float()
	case sql.KindBytes:
		return []byte(v.String())
	case sql.KindDate, sql.KindDateTime:
		return v.Time()
	}
	return v.String() // a TIME too, and a DECIMAL, which keeps it exact
}

type stmt struct {
	conn     *conn
	prepared *sql.Stmt
	text     string // of one that is not prepared
}

var (
	_ driver.StmtExecContext  = (*stmt)(nil)
	_ driver.StmtQueryContext = (*stmt)(nil)
)

// Exec and Query serve the drivers that wrap this one: database/sql never calls them.
func (s *stmt) Exec(args []driver.Value) (driver.Result, error) {
	return s.ExecContext(context.Background(), numbered(args))
}

func (s *stmt) Query(args []driver.Value) (driver.Rows, error) {
	return s.QueryContext(context.Background(), numbered(args))
}

func numbered(args []driver.Value) []driver.NamedValue {
	named := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		named[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	return named
}

func (*stmt) Close() error    { return nil }
func (s *stmt) NumInput() int { return s.prepared.NumParams() }

// run starts the statement. The caller holds the connection's mutex.
func (s *stmt) run(ctx context.Context, args []driver.NamedValue) (*sql.Result, error) {
	c := s.conn
	if c.aborted != nil {
		return nil, c.aborted
	}
	if c.session.SetFiles(filesOf(ctx)); s.prepared == nil {
		return c.session.Run(ctx, s.text)
	}
	values := c.args[:0]
	for _, arg := range args {
		value, err := toSQL(arg.Value)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	c.args = values
	return s.prepared.Run(ctx, values)
}

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	var out summary
	err := s.conn.use(func() error {
		result, err := s.run(ctx, args)
		if err != nil {
			return err
		}
		for result.Next() { // a query may lock rows or fail late
		}
		out = summary{result.RowsAffected(), result.LastInsertID()}
		return cmp.Or(result.Err(), result.Close())
	})
	return out, err
}

type summary struct{ rowsAffected, lastInsertID int64 }

func (s summary) RowsAffected() (int64, error) { return s.rowsAffected, nil }
func (s summary) LastInsertId() (int64, error) { return s.lastInsertID, nil }

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	r := &rows{conn: s.conn}
	err := s.conn.use(func() (err error) {
		if r.result, err = s.run(ctx, args); err == nil {
			r.columns = r.result.Columns()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return r, nil
}

type rows struct {
	conn    *conn
	result  *sql.Result
	columns []sql.Column
}

func (r *rows) Next(row []driver.Value) error {
	return r.conn.use(func() error {
		if !r.result.Next() {
			return cmp.Or(r.result.Err(), io.EOF)
		}
		for i := range row {
			row[i] = fromSQL(r.result.Value(i))
		}
		return nil
	})
}

func (r *rows) Close() error { return r.conn.use(r.result.Close) }
