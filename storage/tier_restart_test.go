package storage

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

// endings are the two ways for a run to end.
var endings = map[string]func(*site){"closed": (*site).stop, "crashed": (*site).abandon}

func forEachEnding(t *testing.T, test func(s *site, end func(*site))) {
	inEveryMode(t, func(t *testing.T, mode string) {
		for name, end := range endings {
			t.Run(name, func(t *testing.T) { test(newSite(t, mode, device.NewMemFS()), end) })
		}
	})
}

func TestTierRestartsWarm(t *testing.T) {
	forEachEnding(t, func(s *site, end func(*site)) {
		for _, version := range []string{"second", "third"} {
			s.change(version)
			end(s)
			s.startsWarm()
		}
		s.stop()
	})
}

func TestOldTierBesideNewerDatabase(t *testing.T) {
	forEachEnding(t, func(s *site, end func(*site)) {
		old := s.readFile(s.ssd, s.tier.Path)
		s.change("second")
		s.ok(s.db.Checkpoint())
		end(s)
		s.writeFile(s.ssd, s.tier.Path, old)
		s.startsCold()
		s.stop()
	})
}

// Every entry is out of date and matches its slot. Only recovery's writes put that right.
func TestOldTierOfTheSameCheckpoint(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode string) {
		s := newSite(t, mode, device.NewMemFS())
		old := s.readFile(s.ssd, s.tier.Path)
		s.change("second")
		s.abandon()
		s.writeFile(s.ssd, s.tier.Path, old)
		s.start()
		if s.verify(); s.stats().Restored == 0 {
			t.Errorf("the tier is cold: %+v", s.stats())
		}
		s.stop()
		s.start()
		s.verify()
		s.stop()
	})
}

func TestClosedBackupBesideNewerTier(t *testing.T) {
	forEachEnding(t, func(s *site, end func(*site)) {
		s.stop()
		backup := s.backup()
		s.startsWarm()
		s.change("second")
		s.ok(s.db.Checkpoint())
		end(s)
		backup.ssd = s.ssd
		backup.startsCold()
		backup.stop()
	})
}

// The backup has the token of the tier's saves. Only its shorter log tells them apart.
func TestBackupBetweenCheckpointsBesideNewerTier(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode string) {
		s := newSite(t, mode, device.NewMemFS())
		backup := s.backup()
		s.change("second")
		s.verify()
		s.ok(s.db.tier.Close()) // which saves, without a checkpoint
		s.abandon()
		backup.ssd = s.ssd
		// The save before that may serve, but its slots have all been written since.
		backup.start()
		backup.verify()
		backup.warned(0)
		backup.stop()
	})
}

// The backup's log outgrows the original's, so only the token tells them apart.
func TestTierOfDivergedCopy(t *testing.T) {
	forEachEnding(t, func(s *site, end func(*site)) {
		backup := s.backup()
		s.change("second")
		s.verify()
		s.ok(s.db.tier.Close())
		s.abandon()
		backup.ssd = device.NewMemFS()
		backup.startWith(nil)
		// Records that touch no page, so that recovery rewrites none.
		for backup.db.log.End() <= s.db.log.End() {
			_, lsn, err := backup.db.log.Append(append([]byte{recordCheckpoint}, make([]byte, 64<<10)...))
			backup.ok(err)
			backup.ok(backup.db.log.Flush(lsn))
		}
		end(backup)
		backup.ssd = s.ssd
		backup.startsCold()
		backup.stop()
	})
}

func TestRunWithoutTierInBetween(t *testing.T) {
	forEachEnding(t, func(s *site, end func(*site)) {
		s.stop()
		s.startWith(nil)
		s.change("second")
		end(s)
		s.startsCold()
		s.stop()
	})
}

// The two have the same pages at the same places, and take turns with the file.
func TestTierOfAnotherDatabase(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode string) {
		a := newSite(t, mode, device.NewMemFS())
		a.stop()
		b := newSite(t, mode, a.ssd)
		if b.stats().Restored != 0 {
			t.Errorf("a new database has a warm tier: %+v", b.stats())
		}
		for i, s := range []*site{b, a, b} {
			s.change(fmt.Sprint("turn ", i))
			s.stop()
			map[*site]*site{a: b, b: a}[s].startsCold()
		}
		a.stop()
	})
}

func TestTwoDatabasesGivenOneTierAtOnce(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode string) {
		a := newSite(t, mode, device.NewMemFS())
		b := newSite(t, mode, a.ssd)
		a.change("of a")
		b.change("of b")
		a.verify()
		b.verify()
		a.warned(0)
		if b.warned(1); b.stats().State != "failed" || a.stats().State != "on" {
			t.Errorf("the first has %+v\nthe second has %+v", a.stats(), b.stats())
		}
		b.stop()
		a.stop()
		a.startsWarm()
		a.stop()
	})
}

func TestTruncatedTier(t *testing.T) {
	forEachEnding(t, func(s *site, end func(*site)) {
		for _, size := range []int{0, 13, device.PageSize, 40*device.PageSize + 100, (siteSlots + 1) * device.PageSize} {
			s.change(fmt.Sprint("before a cut to ", size))
			end(s)
			s.writeFile(s.ssd, s.tier.Path, s.readFile(s.ssd, s.tier.Path)[:size])
			s.startsCold()
		}
		s.stop()
	})
}

// The slots hold older versions, with valid seals, than the saved directory expects.
func TestSlotsOlderThanTheirDirectory(t *testing.T) {
	forEachEnding(t, func(s *site, end func(*site)) {
		old := s.readFile(s.ssd, s.tier.Path)[:(siteSlots+1)*device.PageSize]
		s.change("second")
		s.ok(s.db.Checkpoint())
		end(s)
		s.writeFile(s.ssd, s.tier.Path, append(old, s.readFile(s.ssd, s.tier.Path)[len(old):]...))
		s.start()
		if s.verify(); s.stats().Restored == 0 {
			s.Errorf("the directory was not restored: %+v", s.stats())
		}
		s.stop()
	})
}

// The reads are skewed, and one operation in twenty is a write.
func TestHitRatioSurvivesCrash(t *testing.T) {
	for _, mode := range []string{"write-through", "write-back"} {
		s := newSite(t, mode, device.NewMemFS())
		random := rand.New(rand.NewPCG(3, 3))
		hitRatio := func(operations int) float64 {
			before := s.stats()
			for i := range operations {
				key := rowKey(random.IntN(pick(random, siteRows, 250, 250, 250)))
				if i%20 == 0 {
					s.model[key] = rowValue(fmt.Sprint(random.Int()))
					s.commit(func(tx *Tx) { s.ok(s.update(tx, key, s.model[key])) })
				}
				row, err := s.read(key)
				s.ok(err)
				s.equal(row, s.model[key])
			}
			hits, misses := s.stats().Hits-before.Hits, s.stats().Misses-before.Misses
			return float64(hits) / float64(hits+misses)
		}
		s.stop()
		s.ssd, s.tier = device.NewMemFS(), tierOptions(nil, ssdext.Tuning{Mode: mode}, 80)
		s.start()
		cold, _, before := hitRatio(150), hitRatio(2000), hitRatio(1000)
		s.abandon()
		s.start()
		after := hitRatio(150)
		if t.Logf("%s: %.2f cold, %.2f before, %.2f after", mode, cold, before, after); after < 0.9*before || cold >= 0.9*before {
			t.Error("the tier must be nearly as warm as it was, and a cold one must not")
		}
		s.verify()
		s.stop()
	}
}
