package tpchgen

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
)

// weighted lists each item so many times.
func weighted(times int, items string) []string { return slices.Repeat(list(items), times) }

// grammar is the pseudo text of clause 4.2.2.14. A capital letter stands for a
// random item of its list; the rest stands for itself.
var grammar = map[rune][]string{
	'S': slices.Concat(weighted(3, "N VE,N V PE,N V NE"), list("N P V NE,N P V PE")),
	'N': slices.Concat(list("O"), weighted(2, "J O"), []string{"J, J O"}, weighted(5, "D J O")),
	'V': slices.Concat(weighted(30, "B"), weighted(40, "B D"), list("X B,X B D")),
	'P': {"R the N"},
	'E': slices.Concat(weighted(50, "."), list(";,:,?,!,--")),
	'O': slices.Concat(weighted(40, "packages,requests,accounts,deposits"),
		weighted(20, "foxes,ideas,theodolites,pinto beans,instructions"),
		weighted(10, "dependencies,excuses,platelets,asymptotes"), weighted(5, "courts,dolphins"),
		list("multipliers,sauternes,warthogs,frets,dinos,attainments,somas,patterns,forges,braids,hockey players,frays,"+
			"warhorses,dugouts,notornis,epitaphs,pearls,tithes,waters,orbits,gifts,sheaves,depths,sentiments,decoys,"+
			"realms,pains,grouches,escapades")),
	'B': slices.Concat(weighted(20, "sleep,wake,are,cajole,haggle"), weighted(10, "nag,use,boost"),
		weighted(5, "affix,detect,integrate"),
		list("maintain,nod,was,lose,sublate,solve,thrash,promise,engage,hinder,print,x-ray,breach,eat,grow,impress,"+
			"mold,poach,serve,run,dazzle,snooze,doze,unwind,kindle,play,hang,believe,doubt")),
	'J': slices.Concat(weighted(50, "regular"), weighted(40, "final,ironic"), weighted(30, "even"),
		weighted(20, "bold,special,pending,unusual,express"), weighted(10, "silent"),
		list("furious,sly,careful,blithe,quick,fluffy,slow,quiet,ruthless,thin,close,dogged,daring,brave,stealthy,"+
			"permanent,enticing,idle,busy")),
	'D': slices.Concat(weighted(50, "furiously,slyly,carefully"), weighted(40, "blithely"), weighted(30, "quickly"),
		weighted(20, "fluffily"),
		list("sometimes,always,never,slowly,quietly,ruthlessly,thinly,closely,doggedly,daringly,bravely,stealthily,"+
			"permanently,enticingly,idly,busily,regularly,finally,ironically,evenly,boldly,silently")),
	'R': slices.Concat(weighted(50, "about,above,according to,across,after"), weighted(40, "against,along"),
		weighted(30, "alongside of,among"), weighted(20, "around"), weighted(10, "at"),
		list("atop,before,behind,beneath,beside,besides,between,beyond,by,despite,during,except,for,from,in place of,"+
			"inside,instead of,into,near,of,on,outside,over,past,since,through,throughout,to,toward,under,until,up,"+
			"upon,without,with,within")),
	'X': list("do,may,might,shall,will,would,can,could,should,ought to,must,will have to,shall have to," +
		"could have to,should have to,must have to,need to,try to"),
}

// pseudoText is what comments are cut from. It is the same for every seed.
var pseudoText = sync.OnceValue(func() string {
	random := rand.New(rand.NewPCG(0, 0))
	var text strings.Builder
	var expand func(form string)
	expand = func(form string) {
		for _, r := range form {
			if items, ok := grammar[r]; ok {
				expand(items[random.IntN(len(items))])
			} else {
				text.WriteRune(r)
			}
		}
	}
	for text.Len() < 4<<20 {
		expand("S ")
	}
	return text.String()
})
