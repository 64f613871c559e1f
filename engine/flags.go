package engine

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/ssdext"
)

// Flags returns every option by the name that it has on a command line and in a data
// source name. Setting a flag changes o, and o's present values show as the defaults.
// Validate then judges them together.
func (o *Options) Flags() *flag.FlagSet {
	now := o.withDefaults()
	devices := strings.Join(deviceNames(), ", ")
	flags := flag.NewFlagSet("tacet", flag.ContinueOnError)
	define := func(name, initial string, set func(string) error, usage string) {
		flags.Var(&option{initial, set}, name, usage)
	}
	define("pool", now.Pool.String(), setSize(&o.Pool), "`size` of the DRAM bufferpool")
	define("policy", now.Policy, setText(&o.Policy),
		"replacement `policy` of the pool: "+strings.Join(buffer.PolicyNames(), ", "))
	define("ace", cmp.Or(aceNames[o.ACE], strconv.Itoa(o.ACE)), o.setACE,
		"dirty `pages` written together at an eviction: a number, off, or auto for the disk's write concurrency")
	define("ace-timing", now.ACETiming, setChoice(&o.ACETiming, aceTimings...),
		"`when` ACE writes a batch: ahead of the miss that needs it, or on demand as in the paper")
	define("prefetch", now.Prefetch, setChoice(&o.Prefetch, buffer.PrefetchNames()...),
		"`predictor` of the pages to read along with a miss: "+strings.Join(buffer.PrefetchNames(), ", "))
	define("ssd", o.SSD, setText(&o.SSD), "`file` of the SSD tier, created if absent")
	define("ssd-size", sizeText(cmp.Or(o.SSDSize, defaultSSDSize)), o.setSSDSize, "`size` of the SSD tier, or off to attach it later")
	tier := o.ssdTuning().WithDefaults()
	define("ssd-mode", tier.Mode, setText(&o.SSDMode), "`mode` of the SSD tier: "+strings.Join(ssdext.ModeNames(), ", "))
	define("ssd-policy", tier.Policy, setText(&o.SSDPolicy),
		"`policy` of the SSD tier: "+strings.Join(ssdext.PolicyNames(), ", ")+"; lru by default for a write cache")
	define("ssd-writes", tier.Writes, setText(&o.SSDWrites), "`order` in which a write cache fills the SSD: random (the default) or sequential")
	define("ssd-flush", tier.Flush, setText(&o.SSDFlush),
		"`way` in which a write cache empties: cf+pb (the default), cf for coalesced flushing, pb for piggy-backing, or page")
	define("ssd-daily-writes", sizeText(o.SSDDailyWrites), setSize(&o.SSDDailyWrites), "most that is written to the SSD in a day, as a `size`")
	define("sync", now.Sync, setChoice(&o.Sync, syncLevels...), "`durability` of a commit: full, or off to risk the last ones in a crash")
	define("wal-dir", o.WALDir, setText(&o.WALDir), "`directory` for the log, on a real device of its own")
	define("checkpoint-every", sizeText(o.CheckpointEvery), setSize(&o.CheckpointEvery), "`size` of the log between checkpoints; by default the pool's, from 256MiB to 1GiB")
	define("work-mem", now.WorkMem.String(), setSize(&o.WorkMem), "`size` of the memory for sorts, joins and aggregations")
	define("trace", o.Trace, setText(&o.Trace), "new `file` in which to record page accesses, compressed if it ends in .gz")
	define("emulate-disk", now.EmulateDisk, setChoice(&o.EmulateDisk, deviceNames()...), "`device` to emulate for the data: "+devices)
	define("emulate-ssd", now.EmulateSSD, setChoice(&o.EmulateSSD, deviceNames()...), "`device` to emulate for the SSD tier")
	return flags
}

// option is a flag.Value that shows the text it was given.
type option struct {
	text string
	set  func(string) error
}

func (o *option) String() string { return o.text }

func (o *option) Set(text string) error {
	o.text = text
	return o.set(text)
}

// sizeText gives a size as its flag spells it, and nothing for one that is not set.
func sizeText(s Size) string {
	switch s {
	case 0:
		return ""
	case SSDOff:
		return "off"
	}
	return s.String()
}

func setSize(field *Size) func(string) error {
	return func(text string) error {
		if err := field.Set(text); err != nil || *field > 0 {
			return err
		}
		return errors.New("the size cannot be zero") // which the field would take for the default
	}
}

func (o *Options) setSSDSize(text string) error {
	if text == "off" {
		o.SSDSize = SSDOff
		return nil
	}
	return setSize(&o.SSDSize)(text)
}

func setChoice(field *string, choices ...string) func(string) error {
	return func(text string) error {
		*field = text
		return oneOf(text, choices)
	}
}

func setText(field *string) func(string) error {
	return func(text string) error {
		*field = text
		return nil
	}
}

var aceNames = map[int]string{0: "auto", 1: "off"}

func (o *Options) setACE(text string) (err error) {
	for batch, name := range aceNames {
		if text == name {
			o.ACE = batch
			return nil
		}
	}
	if o.ACE, err = strconv.Atoi(text); err != nil || o.ACE < 1 {
		return fmt.Errorf("%q is not auto, off or a number of pages", text)
	}
	return nil
}

// parseDSN reads "dir?name=value&...". The directory is taken as it is, up to the
// last question mark. In values, %XX is an escape and a plus sign is itself.
func parseDSN(dsn string) (dir string, o Options, err error) {
	dir, query := dsn, ""
	if i := strings.LastIndexByte(dsn, '?'); i >= 0 {
		dir, query = dsn[:i], dsn[i+1:]
	}
	switch dir {
	case "":
		return "", o, errNoDirectory
	case ":memory:": // SQLite's spelling, which would quietly make a lasting directory
		return "", o, errors.New(":memory: is not supported; call engine.Open with device.NewMemFS() as Options.FS")
	}
	flags := o.Flags()
	var names []string
	flags.VisitAll(func(f *flag.Flag) { names = append(names, f.Name) })
	for setting := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, _ := strings.Cut(setting, "=")
		if err := oneOf(name, names); err != nil {
			return "", o, fmt.Errorf("the option %w", err)
		}
		if value, err = url.PathUnescape(value); err == nil {
			err = flags.Set(name, value)
		}
		if err != nil {
			return "", o, inOption(name, err)
		}
	}
	return dir, o, o.Validate()
}
