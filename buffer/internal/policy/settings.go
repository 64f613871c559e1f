package policy

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// settings are the "key=value" parts of a spec. A policy asks for those that it
// has, and gets the default for one that is absent or wrong; check tells which was wrong.
type settings struct {
	policy string
	given  map[string]string
	known  []string
	err    error
}

func parseSettings(policy, text string) *settings {
	s := &settings{policy: policy, given: map[string]string{}}
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ':' }) {
		key, value, _ := strings.Cut(part, "=")
		s.given[key] = value
	}
	return s
}

func (s *settings) take(key string) (value string, given bool) {
	s.known = append(s.known, key)
	value, given = s.given[key]
	delete(s.given, key)
	return value, given
}

func (s *settings) number(key string, otherwise, least, most float64) float64 {
	text, given := s.take(key)
	n, err := strconv.ParseFloat(text, 64)
	if given && err == nil && n >= least && n <= most {
		return n
	} else if given {
		s.err = cmp.Or(s.err, fmt.Errorf("%s: %s must be a number from %v to %v, not %q", s.policy, key, least, most, text))
	}
	return otherwise
}

// choice returns the index of the value among choices, of which the first is the default.
func (s *settings) choice(key string, choices ...string) int {
	text, given := s.take(key)
	i := slices.Index(choices, text)
	if given && i < 0 {
		s.err = cmp.Or(s.err, fmt.Errorf("%s: %s must be one of %s, not %q", s.policy, key, strings.Join(choices, ", "), text))
	}
	return max(i, 0)
}

func (s *settings) check() error {
	if unknown := slices.Sorted(maps.Keys(s.given)); len(unknown) > 0 {
		return fmt.Errorf("%s has no setting %q; it has %s", s.policy, unknown[0], cmp.Or(strings.Join(s.known, ", "), "none"))
	}
	return s.err
}
