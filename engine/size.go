package engine

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Size is a number of bytes. It is a flag.Value.
type Size int64

// Units of Size.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
)

const unitLetters = "KMGT"

var sizeSyntax = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([KMGT])(?:I?B)?|B)?$`)

// Set reads a size such as 64MiB, 1.5G or 512kb. Every unit is a power of 1,024.
func (s *Size) Set(text string) error {
	parts := sizeSyntax.FindStringSubmatch(strings.ToUpper(text))
	if parts == nil {
		return fmt.Errorf("%q is not a size such as 64MiB, 1G or 512kb", text)
	}
	bytes, err := strconv.ParseFloat(parts[1], 64)
	if parts[2] != "" {
		bytes = math.Ldexp(bytes, 10*(strings.Index(unitLetters, parts[2])+1))
	}
	if err != nil || bytes > 1<<53 {
		return fmt.Errorf("the size %s is too large", text)
	}
	*s = Size(bytes)
	return nil
}

// String returns the size in the largest unit that fits, rounded to one decimal place.
func (s Size) String() string {
	n, unit := float64(s), "B"
	for i := 0; i < len(unitLetters) && n >= 1024; i++ {
		n, unit = n/1024, unitLetters[i:i+1]+"iB"
	}
	return strings.TrimSuffix(strconv.FormatFloat(n, 'f', 1, 64), ".0") + unit
}
