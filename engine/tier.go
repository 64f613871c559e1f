package engine

import (
	"cmp"
	"errors"
	"fmt"
	"sync"

	"github.com/tacetdb/tacet/ssdext"
)

// tierControl holds the options that change while the engine runs.
type tierControl struct {
	changing sync.Mutex // held through a change, and while the layers close
	// permitted is the file that the program named last, and the only one that SQL may
	// name. It is guarded by changing.
	permitted string

	mu sync.Mutex
	// settings are the engine's options, with the tier's as they were last given. Without
	// a file those wait, and are not in force.
	settings Options
}

func (c *tierControl) current() Options {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.settings
}

// ChangeSSD attaches, detaches, resizes, moves or retunes the SSD tier while work goes on.
// The function change edits the options whose names begin with SSD:
//
//	err := e.ChangeSSD(func(o *engine.Options) { o.SSD, o.SSDSize = "/nvme/shop.tier", 4*engine.GiB })
//
// Without a file, or with the size SSDOff, the tier is detached and the other options wait.
// A tier that has failed is attached again. A new mode or order of writes resets those
// of the former settings that it rules out. If the change is refused, nothing changes.
// The function change must not call ChangeSSD or Close.
func (e *Engine) ChangeSSD(change func(*Options)) error {
	e.tier.changing.Lock()
	defer e.tier.changing.Unlock()
	o := e.tier.current()
	change(&o)
	err := e.changeTier(o, true)
	e.tier.permitted = cmp.Or(e.tier.current().SSD, e.tier.permitted)
	return markFull(err)
}

// changeTier needs e.tier.changing. Unless retry is set, a tier that has failed stays so.
func (e *Engine) changeTier(o Options, retry bool) error {
	if e.isClosed() {
		return ErrClosed
	}
	old := e.tier.current()
	if o.withoutTier() != old.withoutTier() {
		return errors.New("only the options of the SSD tier can change while the database is open")
	}
	o = o.withoutLeftovers(old)
	if err := o.validateTier(); err != nil {
		return err
	}
	attached := e.hasCache()
	switch {
	case !o.wantsTier():
		if err := e.store.DetachSSD(); err != nil {
			return err
		}
	case attached && o.tierInForce() == old.tierInForce(), !attached && !retry:
	default:
		if err := e.store.AttachSSD(e.tierOptions(o, e.probe.inForce())); err != nil {
			if !old.wantsTier() {
				err = errors.Join(err, e.store.DetachSSD()) // it is off, as before, and has not failed
			}
			return err
		}
		e.setTier(o)
		// Only a checkpoint gives the new cache a token to save its directory under.
		err := e.store.Checkpoint()
		e.probe.request(o)
		if err != nil {
			return fmt.Errorf("after the SSD tier was attached: %w", err)
		}
	}
	e.setTier(o)
	return nil
}

func (e *Engine) setTier(o Options) {
	e.tier.mu.Lock()
	defer e.tier.mu.Unlock()
	e.tier.settings = o
}

func (e *Engine) hasCache() bool {
	s := e.store.SSDStats()
	return s.Slots > 0 && s.Failure == ""
}

func (e *Engine) tierOptions(o Options, d Devices) ssdext.Options {
	return ssdext.Options{
		Tuning: o.ssdTuning(), FS: e.ssd.meter, Path: o.SSD, Size: int64(o.tierInForce().size), Costs: ssdext.CostsOf(d.Disk, d.SSD),
	}
}

func (o Options) wantsTier() bool { return o.SSD != "" && o.SSDSize != SSDOff }

// tierSettings are the tier's options with their defaults.
type tierSettings struct {
	ssdext.Tuning
	file string
	size Size
}

func (o Options) tierInForce() tierSettings {
	return tierSettings{o.ssdTuning().WithDefaults(), o.SSD, cmp.Or(o.SSDSize, defaultSSDSize)}
}

func (o Options) withTier(t tierSettings) Options {
	o.SSD, o.SSDSize, o.SSDDailyWrites = t.file, t.size, Size(t.DailyWriteBytes)
	o.SSDMode, o.SSDPolicy, o.SSDWrites, o.SSDFlush = t.Mode, t.Policy, t.Writes, t.Flush
	return o
}

// withoutTier also drops FS, whose type may not be comparable.
func (o Options) withoutTier() Options {
	o.FS = nil
	return o.withTier(tierSettings{})
}

// withoutLeftovers resets what o has kept from old and its new mode or order of writes rules out.
func (o Options) withoutLeftovers(old Options) Options {
	if o.SSDMode == old.SSDMode && o.SSDWrites == old.SSDWrites {
		return o
	}
	resetIfRefused := func(field *string, former string, alone ssdext.Tuning) {
		if *field == former && alone.Validate() != nil {
			*field = ""
		}
	}
	resetIfRefused(&o.SSDWrites, old.SSDWrites, ssdext.Tuning{Mode: o.SSDMode, Writes: o.SSDWrites})
	resetIfRefused(&o.SSDFlush, old.SSDFlush, ssdext.Tuning{Mode: o.SSDMode, Flush: o.SSDFlush})
	resetIfRefused(&o.SSDPolicy, old.SSDPolicy, o.ssdTuning())
	return o
}
