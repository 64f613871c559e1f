package wire

import (
	"strings"

	"github.com/tacetdb/tacet/sql"
)

// fieldType is the protocol's number for a type.
type fieldType byte

const (
	typeOldDecimal fieldType = iota
	typeTiny
	typeShort
	typeLong
	typeFloat
	typeDouble
	typeNull
	typeTimestamp
	typeLongLong
	typeInt24
	typeDate
	typeTime
	typeDateTime
	typeYear
	_
	typeVarChar
	typeBit
)

const (
	typeJSON fieldType = 245 + iota
	typeDecimal
	typeEnum
	typeSet
	typeTinyBlob
	typeMediumBlob
	typeLongBlob
	typeBlob
	typeVarString
	typeString
)

// size returns the bytes of a value in the binary protocol, or zero if a length precedes it.
func (t fieldType) size() int {
	switch t {
	case typeTiny:
		return 1
	case typeShort, typeYear:
		return 2
	case typeLong, typeInt24, typeFloat:
		return 4
	case typeLongLong, typeDouble:
		return 8
	}
	return 0
}

func (t fieldType) isTemporal() bool {
	return t == typeDate || t == typeTime || t == typeDateTime || t == typeTimestamp
}

func typeOf(c *sql.Column) fieldType {
	switch strings.TrimPrefix(c.TypeName, "UNSIGNED ") {
	case "TINYINT":
		return typeTiny
	case "SMALLINT":
		return typeShort
	case "MEDIUMINT":
		return typeInt24
	case "INT":
		return typeLong
	case "BIGINT":
		return typeLongLong
	case "YEAR":
		return typeYear
	case "FLOAT":
		return typeFloat
	case "DOUBLE":
		return typeDouble
	case "DECIMAL":
		return typeDecimal
	case "DATE":
		return typeDate
	case "TIME":
		return typeTime
	case "DATETIME":
		return typeDateTime
	case "TIMESTAMP":
		return typeTimestamp
	case "CHAR", "BINARY", "ENUM":
		return typeString
	case "TEXT", "BLOB":
		return typeBlob
	case "BIT":
		return typeBit
	case "NULL":
		return typeNull
	}
	return typeVarString // right for any value, since each has a text
}

const (
	flagNotNull       = 1 << 0
	flagPrimaryKey    = 1 << 1
	flagUniqueKey     = 1 << 2
	flagMultipleKey   = 1 << 3
	flagBlob          = 1 << 4
	flagUnsigned      = 1 << 5
	flagZeroFill      = 1 << 6
	flagBinary        = 1 << 7
	flagEnum          = 1 << 8
	flagAutoIncrement = 1 << 9
	flagNoDefault     = 1 << 12
	flagPartOfKey     = 1 << 14
)

func flag(bit uint16, on bool) uint16 {
	if on {
		return bit
	}
	return 0
}

func flagsOf(c *sql.Column, t fieldType) uint16 {
	// MySQL calls binary all that is not text, but for numbers that come from a table. It also
	// marks text in a _bin collation, which Tacet's default is: drivers would take that for bytes.
	binary := c.Kind != sql.KindText && t != typeBit && (c.OriginalName == "" || t.size() == 0 && t != typeDecimal)
	return flag(flagNotNull, !c.Nullable) | flag(flagUnsigned, c.Unsigned) | flag(flagBinary, binary) |
		flag(flagBlob, t == typeBlob) | flag(flagZeroFill, t == typeYear && c.OriginalName != "") | flag(flagEnum, c.TypeName == "ENUM") |
		flag(flagPrimaryKey, c.PrimaryKey) | flag(flagUniqueKey, c.UniqueKey) |
		flag(flagMultipleKey, c.MultipleKey) | flag(flagPartOfKey, c.PartOfKey) |
		flag(flagAutoIncrement, c.AutoIncrement) | flag(flagNoDefault, c.NoDefault)
}

// anyScale is the scale of a floating-point number, and of computed text.
const anyScale = 31

func (c *Conn) appendColumn(b []byte, column *sql.Column) []byte {
	for _, name := range [...]string{"def", column.Database, column.Table, column.OriginalTable, column.Name, column.OriginalName} {
		b = appendCounted(b, name)
	}
	t, collation, scale := typeOf(column), uint16(binaryCollation), byte(column.Scale)
	switch column.Kind {
	case sql.KindText:
		collation = uint16(c.collation) // this names the encoding of the result, not the column's order
		if column.OriginalName == "" {
			scale = anyScale
		}
	case sql.KindFloat:
		scale = anyScale
	}
	b = le.AppendUint32(le.AppendUint16(append(b, 12), collation), column.Width)
	return append(le.AppendUint16(append(b, byte(t)), flagsOf(column, t)), scale, 0, 0)
}
