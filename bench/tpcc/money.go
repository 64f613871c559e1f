package tpcc

import (
	"fmt"
	"strconv"
	"strings"
)

// cents are an exact amount of money.
//
// One is stored by passing its String. To add it to a column, statements pass the
// integer and say "? * 0.01", since MySQL does arithmetic on strings in floating point.
type cents int64

// String returns the amount as a decimal with two places.
func (c cents) String() string { return formatScaled(int64(c), 2) }

// Scan implements sql.Scanner, for DECIMAL columns.
func (c *cents) Scan(src any) error { return scanScaled((*int64)(c), src, 2) }

// rate is a tax or a discount, in ten-thousandths.
type rate int64

const whole rate = 10_000

func (r rate) String() string      { return formatScaled(int64(r), 4) }
func (r *rate) Scan(src any) error { return scanScaled((*int64)(r), src, 4) }

func formatScaled(n int64, places int) string {
	if n < 0 {
		return "-" + formatScaled(-n, places)
	}
	digits := strconv.FormatInt(n, 10)
	digits = strings.Repeat("0", max(places+1-len(digits), 0)) + digits
	point := len(digits) - places
	return digits[:point] + "." + digits[point:]
}

func scanScaled(dst *int64, src any, places int) (err error) {
	var text string
	switch src := src.(type) {
	case string:
		text = src
	case []byte:
		text = string(src)
	default:
		return fmt.Errorf("want an exact decimal, got %T %[1]v", src)
	}
	units, fraction, _ := strings.Cut(text, ".")
	if len(fraction) > places {
		return fmt.Errorf("%s has more than %d decimal places", text, places)
	}
	*dst, err = strconv.ParseInt(units+fraction+strings.Repeat("0", places-len(fraction)), 10, 64)
	return err
}
