package explore

import (
	"cmp"
	"fmt"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/bench/internal/trace"
	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

// A field is an input of the form and a parameter of the URL. It is a choice, a number or else text.
type field struct {
	Name, Label, Hint, Default string
	Choices                    []string
	Min, Max                   float64
	Fractional                 bool
	// When, as "name=value" or "name!=value", says when the field applies.
	When string
}

type group struct {
	Title  string
	Fields []field
}

const customDevice = "custom"

// groups default to the paper's first scenario. Their limits keep the slowest replay to a few seconds.
var groups = []group{
	{"Bufferpool", []field{
		{Name: "policy", Label: "Policy", Default: "lru", Choices: policies},
		{Name: "pool-pages", Label: "Pool (pages)", Default: "100", Min: 1, Max: 1000},
		{Name: "ace", Label: "ACE batch (pages)", Default: "auto", Hint: "auto: the concurrency"},
		{Name: "ace-timing", Label: "ACE writes", Default: "demand", Choices: []string{"demand", "ahead"}, Hint: "demand: as in the paper"},
		{Name: "prefetch", Label: "ACE prefetches", Default: "off", Choices: buffer.PrefetchNames()},
		{Name: "settings", Label: "Policy settings", Hint: "cflru: window=33"},
	}},
	{"Workload", []field{
		{Name: "operations", Label: "Requests", Default: "10000", Min: 1, Max: 100_000},
		{Name: "pages", Label: "Disk (pages)", Default: "5000", Min: 1, Max: 100_000},
		{Name: "read-percent", Label: "Reads (%)", Default: "60", Max: 100, Fractional: true},
		{Name: "sequential-percent", Label: "Sequential (%)", Default: "0", Max: 100, Fractional: true},
		{Name: "skew", Label: "Skew", Default: "80/15", Hint: "80/15, zipf:0.8, uniform"},
		{Name: "seed", Label: "Seed", Default: "1", Max: math.MaxUint32},
		{Name: "hot-pages", Label: "Hot pages lie", Default: "together", Choices: []string{"together", "scattered"}},
		{Name: "write-model", Label: "Write share", Default: "constant", Choices: []string{"constant", "grows", "alternates"}},
		{Name: "epoch", Label: "Epoch (requests)", Default: "2500", Min: 1, Max: 100_000, When: "write-model!=constant"},
		{Name: "factor", Label: "Factor", Default: "0.05", Max: 100, Fractional: true, When: "write-model=alternates", Hint: "in every second epoch"},
	}},
	{"Disk", []field{
		{Name: "disk", Label: "Device", Default: customDevice, Choices: append([]string{customDevice}, device.ProfileNames()...)},
		{Name: "read-latency", Label: "Read (µs)", Default: "100", Min: 1, Max: 100_000, Fractional: true, When: "disk=custom"},
		{Name: "asymmetry", Label: "Write ÷ read time", Default: "3", Min: 0.01, Max: 1000, Fractional: true, When: "disk=custom"},
		{Name: "concurrency", Label: "Concurrency", Default: "12", Min: 1, Max: 256, When: "disk=custom"},
	}},
	{"SSD tier", []field{
		{Name: "ssd-mode", Label: "Mode", Default: "off", Choices: append([]string{"off"}, ssdext.ModeNames()...)},
		{Name: "ssd-pages", Label: "Tier (pages)", Default: "500", Min: 1, Max: 100_000, When: "ssd-mode!=off"},
		{Name: "ssd-policy", Label: "Tier policy", Default: "default", Choices: slices.Concat([]string{"default"}, ssdext.PolicyNames(), []string{"opt"}), When: "ssd-mode!=off"},
		{Name: "ssd", Label: "SSD", Default: "fusionio", Choices: device.ProfileNames(), When: "ssd-mode!=off"},
	}},
}

// policies begin with the paper's three.
var policies = func() []string {
	names := []string{"lru", "cflru", "lru-wsr"}
	others := slices.DeleteFunc(buffer.PolicyNames(), func(name string) bool { return slices.Contains(names, name) })
	return slices.Concat(names, others, []string{"opt"})
}()

// A preset is a button that sets some fields, given as a query.
type preset struct{ Label, Query string }

func presets() (all []preset) {
	for _, p := range trace.Presets() {
		all = append(all, preset{
			strings.ToUpper(p.Name[:1]) + strings.ReplaceAll(p.Name[1:], "-", " "),
			fmt.Sprintf("pool-pages=%d&operations=%d&pages=%d&read-percent=%g&skew=%v&sequential-percent=0&hot-pages=together&write-model=constant",
				p.PoolPages, p.Operations, p.Pages, 100-p.WritePercent, p.Reads),
		})
	}
	return all
}

// problems are messages by the name of their field, or under "" if they have none.
type problems map[string]string

func (p problems) Error() string { return fmt.Sprint(map[string]string(p)) }

// plainText is what a shell takes as part of one word, so the commands on the page need no quoting.
var plainText = regexp.MustCompile(`^[a-zA-Z0-9=.:/-]{0,80}$`)

func (f field) check(text string) (problem string) {
	switch n, err := strconv.ParseFloat(text, 64); {
	case f.Choices != nil:
		if !slices.Contains(f.Choices, text) {
			return "Choose from " + strings.Join(f.Choices, ", ") + "."
		}
	case f.Max == 0:
		if !plainText.MatchString(text) {
			return "Use at most 80 letters, digits and the signs = . : / -"
		}
	case f.Fractional:
		if err != nil || !(n >= f.Min && n <= f.Max) {
			return fmt.Sprintf("Give a number from %g to %g.", f.Min, f.Max)
		}
	case err != nil || !(n >= f.Min && n <= f.Max) || n != math.Trunc(n):
		return fmt.Sprintf("Give a whole number from %.0f to %.0f.", f.Min, f.Max)
	}
	return ""
}

// values hold each field's text, which has been checked.
type values map[string]string

func (v values) number(name string) float64 {
	n, _ := strconv.ParseFloat(v[name], 64) // checked
	return n
}

func (v values) whole(name string) int { return int(v.number(name)) }

// read checks a query against the form's fields and more, and fills in the defaults.
func read(rawQuery string, more ...field) (values, problems) {
	v, wrong := values{}, problems{}
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		wrong[""] = "The address is malformed: " + err.Error()
	}
	for _, g := range groups {
		more = append(more, g.Fields...)
	}
	for _, f := range more {
		text := f.Default
		if query.Has(f.Name) {
			text = strings.TrimSpace(query.Get(f.Name))
		}
		if problem := f.check(text); problem != "" {
			wrong[f.Name], text = problem, f.Default
		}
		v[f.Name] = text
	}
	for name := range query {
		if _, known := v[name]; !known {
			wrong[""] = cmp.Or(wrong[""], fmt.Sprintf("The address names %q, which is no input.", name))
		}
	}
	return v, wrong
}
