package replay

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/ssdext"
)

// Listed names the options that take lists. Each comes after those that decide whether it applies.
func Listed() []string {
	return []string{
		"pool-pages", "pool", "policy", "ace", "ace-timing", "prefetch",
		"ssd-size", "ssd-mode", "ssd-writes", "ssd-flush", "ssd-policy", "ssd-daily-writes",
	}
}

// An axis is an option with a list of values.
type axis struct {
	name   string
	values []string
}

// axesOf adds the defaults that a row needs. With tier, there is one even without a size.
func axesOf(lists map[string][]string, tier bool) (axes []axis, err error) {
	has := func(name string) bool { _, ok := lists[name]; return ok }
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		switch values := lists[name]; {
		case !slices.Contains(Listed(), name):
			return nil, fmt.Errorf("%q takes no list; choose from %s", name, strings.Join(Listed(), ", "))
		case len(values) == 0 || slices.Contains(values, ""):
			return nil, fmt.Errorf("%s: a value is empty", name)
		case strings.HasPrefix(name, "ssd-") && !tier && !has("ssd-size"):
			return nil, fmt.Errorf("%s needs ssd-size, the size of the tier", name)
		}
	}
	if has("pool") && has("pool-pages") {
		return nil, errors.New("pool and pool-pages both set the size of the pool; give one")
	}
	for _, name := range Listed() {
		if has(name) {
			axes = append(axes, axis{name, lists[name]})
		} else if name == "policy" || name == "pool" && !has("pool-pages") || name == "ssd-size" && tier {
			axes = append(axes, axis{name, []string{new(engine.Options).Flags().Lookup(name).DefValue}})
		}
	}
	return axes, nil
}

// A choice is a value that the user named.
type choice struct{ axis, value string }

// A combination is a configuration and the choices that made it.
type combination struct {
	Config
	choices []choice
}

// Combine makes a row of each combination of the lists' values. It leaves out those that are
// refused, and says why. It fails if that would leave a value without a row.
func Combine(lists map[string][]string, tier bool) (configs []Config, skipped []string, err error) {
	axes, err := axesOf(lists, tier)
	if err != nil {
		return nil, nil, err
	}
	all := []combination{{}}
	for _, a := range axes {
		if all, err = a.multiply(all); err != nil {
			return nil, nil, err
		}
	}
	refusals, hasRow := make([]error, len(all)), map[choice]bool{}
	for i, c := range all {
		if refusals[i] = c.Validate(); refusals[i] == nil {
			configs = append(configs, c.Config)
			for _, made := range c.choices {
				hasRow[made] = true
			}
		}
	}
	for i, refusal := range refusals {
		switch {
		case refusal == nil:
		case len(configs) == 0 || slices.ContainsFunc(all[i].choices, func(made choice) bool { return !hasRow[made] }):
			return nil, nil, refusal
		case !slices.Contains(skipped, refusal.Error()):
			skipped = append(skipped, refusal.Error())
		}
	}
	return configs, skipped, nil
}

// multiply keeps one row for a combination that the option does not apply to, unless
// it applies to none: then validation gives the reason.
func (a axis) multiply(rows []combination) (product []combination, err error) {
	const maxRows = 10000
	values := a.expanded()
	if len(rows)*len(values) > maxRows {
		return nil, fmt.Errorf("the lists make more than %d combinations", maxRows)
	}
	appliesToSome := slices.ContainsFunc(rows, a.appliesTo)
	for _, row := range rows {
		if appliesToSome && !a.appliesTo(row) {
			product = append(product, row)
			continue
		}
		for _, value := range values {
			c := row
			if slices.Contains(a.values, value) {
				c.choices = append(slices.Clip(c.choices), choice{a.name, value})
			}
			if err := a.apply(&c.Config, strings.TrimSpace(value), len(values) > 1); err != nil {
				return nil, fmt.Errorf("%s: %w", a.name, err)
			}
			product = append(product, c)
		}
	}
	return product, nil
}

// expanded replaces "all".
func (a axis) expanded() []string {
	all := map[string][]string{
		"policy": append(buffer.PolicyNames(), optimal), "ssd-policy": append(ssdext.PolicyNames(), optimal), "ssd-mode": ssdext.ModeNames(),
	}[a.name]
	if i := slices.Index(a.values, "all"); i >= 0 && all != nil {
		return slices.Concat(a.values[:i], all, a.values[i+1:])
	}
	return a.values
}

func (a axis) appliesTo(c combination) bool {
	tier := c.SSDTuning().WithDefaults() // which fills in just what applies
	switch {
	case a.name == "ssd-size" || !strings.HasPrefix(a.name, "ssd-"):
		return true
	case c.Options.SSDSize == 0:
		return false
	case a.name == "ssd-writes" || a.name == "ssd-flush":
		return tier.Writes != ""
	}
	return a.name != "ssd-policy" || tier.Policy != ""
}

func (a axis) apply(c *Config, value string, varies bool) (err error) {
	if a.name == "pool-pages" {
		if c.PoolPages, err = strconv.Atoi(value); err != nil {
			return fmt.Errorf("%q is not a number of pages", value)
		}
		return nil
	}
	if a.name != "ssd-size" || value != "off" {
		err = c.Options.Flags().Set(a.name, value)
	}
	switch {
	case a.name == "pool":
		if c.PoolPages = int(c.Options.Pool / device.PageSize); c.PoolPages == 0 {
			return cmp.Or(err, fmt.Errorf("%s is less than one page", value))
		}
	case a.name == "policy":
		c.Label = value
	case varies:
		c.Label += " " + a.name + "=" + value
	}
	return err
}
