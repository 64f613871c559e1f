package table

import (
	"bytes"
	"fmt"
	"hash/maphash"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Check verifies that the rows of t decode, and that each of indexes has exactly their
// entries. It calls report for each fault, and ends at an error from that. It returns
// the number of rows.
//
// A sound table costs one scan of each tree and no lookup: the entries that an index has
// and those that it should have are compared by the sums of their hashes, under a random
// seed. Only an index whose sums differ is searched, to name the entries.
func (s *Scope) Check(t *catalog.Table, indexes []*catalog.Index, report func(*catalog.Index, string) error) (rows int64, err error) {
	c := checker{Scope: s, table: t, reader: rowReader{table: t}, report: report}
	seed, sums := maphash.MakeSeed(), make([]uint64, len(indexes))
	hash := func(key, value []byte) uint64 {
		return maphash.Comparable(seed, [2]uint64{maphash.Bytes(seed, key), maphash.Bytes(seed, value)})
	}
	err = s.eachEntry(t.Primary(), nil, nil, func(key, value []byte) error {
		rows++
		row, err := c.reader.decode(key, value)
		if err != nil {
			return report(t.Primary(), fmt.Sprintf("the row with the key %x does not decode", key))
		}
		for i, index := range indexes {
			c.want.Encode(t, index, row)
			sums[i] += hash(c.want.Key(), c.want.Value())
		}
		if c.want.encodeParts(t.Primary(), row); !bytes.Equal(c.want.Key(), key) {
			return report(t.Primary(), fmt.Sprintf("the row %s is stored under the wrong key, %x", c.name(row), key))
		}
		return nil
	})
	for i := 0; i < len(indexes) && err == nil; i++ {
		err = s.eachEntry(indexes[i], nil, nil, func(key, value []byte) error {
			sums[i] -= hash(key, value)
			return nil
		})
		if err == nil && sums[i] != 0 {
			if err = c.findMissing(indexes[i]); err == nil {
				err = c.findExtra(indexes[i])
			}
		}
	}
	return rows, err
}

type checker struct {
	*Scope
	table  *catalog.Table
	reader rowReader
	want   entry
	report func(*catalog.Index, string) error
}

// name returns a row's primary key, for people.
func (c *checker) name(row []types.Value) string {
	var values []string
	for _, part := range c.table.Primary().Parts {
		values = append(values, row[part.Column].String())
	}
	return fmt.Sprintf("%.192q", strings.Join(values, "-"))
}

func (c *checker) findMissing(index *catalog.Index) error {
	view := c.Tx.Latest()
	defer view.Close()
	entries := view.Cursor(index.Tree)
	defer entries.Close()
	return c.eachEntry(c.table.Primary(), nil, nil, func(key, value []byte) error {
		row, malformed := c.reader.decode(key, value)
		if malformed == nil { // or else it has been reported
			c.want.Encode(c.table, index, row)
			value, found, err := entries.Get(c.want.Key())
			if err != nil || found && bytes.Equal(value, c.want.Value()) {
				return err
			}
			return c.report(index, "the row "+c.name(row)+" has no entry")
		}
		return nil
	})
}

func (c *checker) findExtra(index *catalog.Index) error {
	view := c.Tx.Latest()
	defer view.Close()
	rows := view.Cursor(c.table.Primary().Tree)
	defer rows.Close()
	return c.eachEntry(index, nil, nil, func(key, value []byte) error {
		primaryKey, err := appendPrimaryKey(nil, index, key, value)
		if err != nil {
			return c.report(index, fmt.Sprintf("the entry %x does not decode", key))
		}
		stored, found, err := rows.Get(primaryKey)
		if err != nil {
			return err
		}
		if !found {
			return c.report(index, fmt.Sprintf("the entry %x belongs to no row", key))
		}
		if row, malformed := c.reader.decode(primaryKey, stored); malformed == nil {
			if c.want.Encode(c.table, index, row); !bytes.Equal(key, c.want.Key()) || !bytes.Equal(value, c.want.Value()) {
				return c.report(index, fmt.Sprintf("the entry %x does not match its row %s", key, c.name(row)))
			}
		}
		return nil
	})
}
