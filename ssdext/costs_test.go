package ssdext

import "testing"

func TestNewCostsKeepTheUnitOfHeat(t *testing.T) {
	policy := newTAC(10, roundCosts)
	policy.setCosts(Costs{DiskRandom: 105, DiskSequential: 55, SSDRandom: 5})
	if policy.randomGain != 1000 || policy.sequentialGain != 500 {
		t.Errorf("gains of %v and %v, want 1000 and 500", policy.randomGain, policy.sequentialGain)
	}
}

func TestNewCostsDecideWhetherScansBypass(t *testing.T) {
	r := newRig(t, 4, costsOf(t, "hdd", "fusionio"))
	for _, ssd := range []string{"sata", "fusionio"} {
		if r.SetCosts(costsOf(t, "hdd", ssd)); r.bypassScans != (ssd == "sata") {
			t.Errorf("over %s: bypass is %t", ssd, r.bypassScans)
		}
	}
}
