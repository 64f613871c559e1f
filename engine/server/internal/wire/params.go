package wire

import (
	"fmt"
	"math"
	"time"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql"
)

// Params is what the protocol remembers of a prepared statement's parameters.
type Params struct {
	Count int

	types     []byte // two bytes each, as last sent: a client need not repeat them
	long      map[int][]byte
	longBytes int
}

// AddLong appends a piece to a parameter that is sent ahead of the execution.
func (p *Params) AddLong(param int, piece []byte) {
	if p.long == nil {
		p.long = map[int][]byte{}
	}
	p.long[param] = append(p.long[param], piece...)
	p.longBytes += len(piece)
}

// DropLong forgets what was sent ahead, and returns how many bytes that was.
func (p *Params) DropLong() (n int) {
	n, p.long, p.longBytes = p.longBytes, nil, 0
	return n
}

// Decode appends to args the values that end a COM_STMT_EXECUTE.
func (p *Params) Decode(args []sql.Value, d *Decoder) ([]sql.Value, error) {
	if p.Count == 0 {
		return args, d.Err()
	}
	nulls := d.bytes(uint64(p.Count+7) / 8)
	if d.Uint(1) != 0 {
		p.types = append(p.types[:0], d.bytes(2*uint64(p.Count))...)
	}
	if d.short || len(p.types) == 0 {
		return args, ErrMalformed
	}
	for i := range p.Count {
		var v sql.Value
		var err error
		t, unsigned := fieldType(p.types[2*i]), p.types[2*i+1]&0x80 != 0
		if long, sent := p.long[i]; sent {
			v, err = stringValue(t, long)
		} else if nulls[i/8]&(1<<(i%8)) == 0 {
			v, err = d.value(t, unsigned)
		}
		if d.short {
			return args, ErrMalformed
		} else if err != nil {
			return args, err
		}
		args = append(args, v)
	}
	return args, nil
}

func (d *Decoder) value(t fieldType, unsigned bool) (sql.Value, error) {
	switch size := uint64(t.size()); {
	case t == typeNull:
		return sql.Value{}, nil
	case t == typeFloat:
		return sql.Float(float64(math.Float32frombits(uint32(d.Uint(size))))), nil
	case t == typeDouble:
		return sql.Float(math.Float64frombits(d.Uint(size))), nil
	case size > 0 && unsigned:
		return sql.Uint(d.Uint(size)), nil
	case size > 0:
		shift := 64 - 8*size
		return sql.Int(int64(d.Uint(size)<<shift) >> shift), nil
	case t == typeTime:
		return timeValue(d.bytes(d.Uint(1)))
	case t.isTemporal():
		return dateValue(t, d.bytes(d.Uint(1)))
	}
	return stringValue(t, d.counted())
}

func stringValue(t fieldType, b []byte) (sql.Value, error) {
	switch t {
	case typeDecimal, typeOldDecimal:
		return sql.Decimal(string(b))
	case typeVarChar, typeVarString, typeString, typeEnum, typeSet, typeJSON:
		if utf8.Valid(b) { // some drivers send bytes under these types too
			return sql.Text(string(b)), nil
		}
		return sql.Bytes(b), nil
	case typeTinyBlob, typeMediumBlob, typeLongBlob, typeBlob, typeBit:
		return sql.Bytes(b), nil
	}
	return sql.Value{}, fmt.Errorf("a parameter has the type %d, which does not take a string", t)
}

// dateValue decodes a date, whose time may name its zone. One that no calendar has becomes text, for SQL to judge.
func dateValue(t fieldType, b []byte) (sql.Value, error) {
	if n := len(b); n != 0 && n != 4 && n != 7 && n != 11 && n != 13 {
		return sql.Value{}, ErrMalformed
	}
	d := Decode(b) // parts that are left off are zero
	year, month, day := int(d.Uint(2)), time.Month(d.Uint(1)), int(d.Uint(1))
	hour, minute, second, micros := int(d.Uint(1)), int(d.Uint(1)), int(d.Uint(1)), d.Uint(4)
	east := time.Duration(int16(d.Uint(2))) * time.Minute // of UTC
	if micros >= 1e6 || east.Abs() > 14*time.Hour {
		return sql.Value{}, ErrMalformed
	}
	at := time.Date(year, month, day, hour, minute, second, int(micros)*1000, time.UTC)
	switch {
	case at.Month() != month || at.Day() != day || max(minute, second) > 59 || hour > 23 || year > 9999:
		return sql.Text(fmt.Sprintf("%04d-%02d-%02d %02d:%02d:%02d", year, month, day, hour, minute, second)), nil
	case t == typeDate:
		return sql.Date(at), nil
	}
	return sql.Time(at.Add(-east)), nil
}

func timeValue(b []byte) (sql.Value, error) {
	d := Decode(b)
	negative, hours := d.Uint(1) != 0, 24*d.Uint(4)+d.Uint(1)
	minutes, seconds, micros := d.Uint(1), d.Uint(1), d.Uint(4)
	if n := len(b); n != 0 && n != 8 && n != 12 || micros >= 1e6 || max(minutes, seconds) > 59 {
		return sql.Value{}, ErrMalformed
	}
	if hours > 838 {
		return sql.Value{}, fmt.Errorf("a TIME of %d hours is out of range", hours)
	}
	span := time.Duration(((hours*60+minutes)*60+seconds)*1e6+micros) * time.Microsecond
	if negative {
		span = -span
	}
	return sql.Duration(span), nil
}
