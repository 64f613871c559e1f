package exec

import (
	"iter"

	"github.com/tacetdb/tacet/sql/internal/keytable"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// keyList is some keys in one buffer.
type keyList struct {
	keys [][]byte
	data []byte
}

func (l *keyList) reset() { l.keys, l.data = l.keys[:0], l.data[:0] }

// extend adds what has been appended to data, to give grown, as a key.
func (l *keyList) extend(grown []byte) { l.keys, l.data = append(l.keys, grown[len(l.data):]), grown }

// warmed yields each of rows with its key. It makes the keys of many at a time, and warms t for them.
func (l *keyList) warmed(t *keytable.Table, rows vector.Selection, appendKey func(dst []byte, row int) []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for ; len(rows) > 0; rows = rows[len(l.keys):] {
			for l.reset(); len(l.keys) < min(len(rows), keytable.WarmKeys) && len(l.data) < smallBytes/4; {
				l.extend(appendKey(l.data, rows[len(l.keys)]))
			}
			t.WarmBytes(l.keys)
			for i, key := range l.keys {
				if !yield(rows[i], key) {
					return
				}
			}
		}
	}
}
