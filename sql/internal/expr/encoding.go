package expr

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"hash"
	"hash/crc32"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// These functions write a value in another notation, read it back, or digest it.
func init() {
	inBase := func(name string, base int) *Function {
		return macro(name, 1, 1, func(b *builder, args []*Expr) *Expr {
			return b.call("conv", args[0], Const(count(10)), Const(count(base)))
		})
	}
	register(
		define("ascii", integer, func(a *arguments) types.Value { return firstCharacter(a.chars(0)) }, octets),
		define("ord", integer, func(a *arguments) types.Value { return firstCharacter(a.chars(0)) }, label),
		define("char", octets, fromCodes, integer, repeated).withNulls(),
		define("hex", label, toHex, anything),
		define("unhex", octets, fromHex, label),
		define("change-base", label, changeBase, label, integer, integer),
		macro("conv", 3, 3, func(b *builder, args []*Expr) *Expr {
			if args[0].Type.Kind == types.Bit || isBitsLiteral(args[0]) { // a number, in whatever base
				return b.call("change-base", numberOf(args[0]), Const(count(10)), args[2])
			}
			return b.call("change-base", args...)
		}),
		inBase("bin", 2),
		inBase("oct", 8),
		define("to_base64", label, toBase64, label),
		define("from_base64", octets, fromBase64, label),
		define("quote", text, quote, text).withNulls(),
		define("format", label, formatNumber, number, integer, optional, label),
		define("inet_aton", bits, fromAddress, label),
		define("inet_ntoa", label, toAddress, bits),
		define("crc32", bits, func(a *arguments) types.Value { return count(int(crc32.ChecksumIEEE([]byte(a.text(0))))) }, label),
		define("md5", label, digest(md5.New), label),
		define("sha1 sha", label, digest(sha1.New), label),
		define("sha2", label, sha2, label, integer),
		define("json_valid", integer, validJSON, anything),
	)
}

func firstCharacter(s chars) types.Value {
	first, _ := s.cut(1)
	code, _ := types.NewBits(first.s).Number()
	return code
}

func fromCodes(a *arguments) types.Value {
	var s []byte
	for _, v := range a.values {
		if !v.IsNull() {
			code := binary.BigEndian.AppendUint32(nil, uint32(v.Int()))
			s = append(append(s, strings.TrimLeft(string(code[:3]), "\x00")...), code[3])
		}
	}
	return types.NewBytes(string(s))
}

func toHex(a *arguments) types.Value {
	v := a.values[0]
	if a.call.Args[0].Type.Kind == types.Bit {
		v, _ = v.Number()
	}
	if !v.Kind().IsNumber() {
		return types.NewText(strings.ToUpper(hex.EncodeToString([]byte(v.String()))))
	}
	n, loss := types.Convert(v, types.BigUint)
	if loss != types.Intact && v.Float() < 0 {
		n, _ = types.Convert(v, types.BigInt)
	}
	return types.NewText(strings.ToUpper(strconv.FormatUint(uint64(n.Int()), 16)))
}

func (a *arguments) malformed(kind string) types.Value {
	return a.warn(sqlerr.WrongFunctionValue.New("Incorrect %s value: '%.128s' for function %s", kind, a.text(0), a.call.Func.name))
}

func fromHex(a *arguments) types.Value {
	decoded, err := hex.DecodeString("0"[:len(a.text(0))%2] + a.text(0))
	if err != nil {
		return a.malformed("string")
	}
	return types.NewBytes(string(decoded))
}

// changeBase reads and writes 64 bits, which are signed in a negative base.
func changeBase(a *arguments) types.Value {
	const digits = "0123456789abcdefghijklmnopqrstuvwxyz"
	from, to := max(a.int(1), -a.int(1)), max(a.int(2), -a.int(2))
	if min(from, to) < 2 || max(from, to) > int64(len(digits)) || a.text(0) == "" {
		return null
	}
	s, negative := strings.CutPrefix(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(a.text(0))), "+"), "-")
	n, _ := strconv.ParseUint(s[:len(s)-len(strings.TrimLeft(s, digits[:from]))], int(from), 64) // zero if empty; saturates
	if a.int(1) < 0 {
		n = min(n, math.MaxInt64+uint64(bit(negative)))
	}
	if negative {
		n = -n
	}
	if a.int(2) < 0 {
		return types.NewText(strings.ToUpper(strconv.FormatInt(int64(n), int(to))))
	}
	return types.NewText(strings.ToUpper(strconv.FormatUint(n, int(to))))
}

func toBase64(a *arguments) types.Value {
	const bytesPerLine = 57
	var lines []string
	for line := range slices.Chunk([]byte(a.text(0)), bytesPerLine) {
		lines = append(lines, base64.StdEncoding.EncodeToString(line))
	}
	return types.NewText(strings.Join(lines, "\n"))
}

var dropBlanks = strings.NewReplacer(" ", "", "\t", "")

func fromBase64(a *arguments) types.Value {
	decoded, err := base64.StdEncoding.DecodeString(dropBlanks.Replace(a.text(0)))
	if err != nil {
		return null
	}
	return types.NewBytes(string(decoded))
}

var escapeLiteral = strings.NewReplacer(`\`, `\\`, "'", `\'`, "\x00", `\0`, "\x1A", `\Z`)

func quote(a *arguments) types.Value {
	if a.values[0].IsNull() {
		return types.NewText("NULL")
	}
	return types.NewText("'" + escapeLiteral.Replace(a.text(0)) + "'")
}

// formatNumber writes a number with commas between its thousands.
func formatNumber(a *arguments) types.Value {
	v, places := a.values[0], int(min(max(a.int(1), 0), types.MaxScale))
	if a.has(2) && !strings.EqualFold(a.text(2), "en_US") {
		return a.fail(sqlerr.Unsupported("the locale '%.64s'", a.text(2)))
	}
	var plain string
	if v.Kind() == types.Float { // its shortest digits, then zeros
		whole, fraction, _ := strings.Cut(strconv.FormatFloat(rounding.float(v.Float(), places), 'f', -1, 64), ".")
		plain = whole + ("." + fraction + strings.Repeat("0", places))[:places+min(places, 1)]
	} else {
		plain = v.Rescale(places).String()
	}
	grouped := []byte(plain)
	for at := len(plain) - places - min(places, 1) - 3; at > strings.Count(plain, "-"); at -= 3 {
		grouped = slices.Insert(grouped, at, ',')
	}
	return types.NewText(string(grouped))
}

// fromAddress reads a dotted quad. In a shorter form the last number is the last byte.
func fromAddress(a *arguments) types.Value {
	var address [4]byte
	parts := strings.SplitN(a.text(0), ".", len(address))
	for i, part := range parts {
		n, err := strconv.ParseUint(part, 10, 8)
		if err != nil {
			return a.malformed("string")
		}
		if i == len(parts)-1 {
			i = len(address) - 1
		}
		address[i] = byte(n)
	}
	return types.NewUint(uint64(binary.BigEndian.Uint32(address[:])))
}

func toAddress(a *arguments) types.Value {
	if uint64(a.int(0)) > math.MaxUint32 {
		return a.malformed("integer")
	}
	return types.NewText(netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, uint32(a.int(0))))).String())
}

func digest(newHash func() hash.Hash) func(*arguments) types.Value {
	return func(a *arguments) types.Value {
		h := newHash()
		h.Write([]byte(a.text(0)))
		return types.NewText(hex.EncodeToString(h.Sum(nil)))
	}
}

var sha2Sizes = map[int64]func() hash.Hash{0: sha256.New, 224: sha256.New224, 256: sha256.New, 384: sha512.New384, 512: sha512.New}

func sha2(a *arguments) types.Value {
	if newHash, ok := sha2Sizes[a.int(1)]; ok {
		return digest(newHash)(a)
	}
	return null
}

// validJSON is there for MariaDB's dumps, whose JSON is a LONGTEXT that is checked by it.
func validJSON(a *arguments) types.Value {
	return types.NewBool(a.call.Args[0].Type.Kind == types.Text && json.Valid([]byte(a.text(0))))
}
