package sql

import (
	"fmt"
	"strings"
	"testing"
)

func TestPlanCacheKeepsRecentTextsWithinItsBound(t *testing.T) {
	var cache planCache
	add := func(text string) cacheKey {
		key := cacheKey{"main", text}
		cache.put(&prepared{cacheKey: key})
		return key
	}
	hot, cold := add("hot"), add("cold")
	for i := range 10_000 {
		add(fmt.Sprint(i, strings.Repeat(" ", 500)))
		if cache.get(hot) == nil || cache.bytes > cacheBytes {
			t.Fatalf("after %d texts: %d bytes, hot text cached: %t", i, cache.bytes, cache.get(hot) != nil)
		}
	}
	if cache.get(cold) != nil {
		t.Error("the cold text was not evicted")
	}
	if huge := add(strings.Repeat(" ", cacheBytes)); cache.get(huge) != nil || cache.get(hot) == nil {
		t.Error("a huge text displaced the others")
	}
}
