package bench_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"strings"

	"github.com/tacetdb/tacet/bench"
)

// This is "tacet bench tpcc --warehouses 10 --configs baseline,ace+tac --out tpcc.html".
func ExampleTPCC() {
	o := bench.DefaultTPCC()
	o.Warehouses, o.Configs = 10, []string{"baseline", "ace+tac"}
	result, err := bench.TPCC(context.Background(), o)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result)
	if err := result.SavePage("tpcc.html"); err != nil {
		log.Fatal(err)
	}
}

// A loop over one page more than the pool holds is LRU's worst case.
func ExampleReplayTrace() {
	result, err := bench.ReplayTrace(context.Background(), bench.ReplayOptions{
		Input: strings.NewReader("r 1 2 3\nr 1 2 3\nr 1 2 3\n"),
		Lists: map[string][]string{"pool-pages": {"2"}, "policy": {"lru", "opt"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	text, err := json.Marshal(result)
	if err != nil {
		log.Fatal(err)
	}
	var figures struct {
		Runs []struct {
			Name         string
			Hits, Misses int
		}
	}
	err = json.Unmarshal(text, &figures)
	fmt.Printf("%+v %v\n", figures.Runs, err)
	// Output: [{Name:lru Hits:0 Misses:9} {Name:opt Hits:3 Misses:6}] <nil>
}

func ExampleGenerateTrace() {
	o, err := bench.TracePreset("write-heavy")
	if err != nil {
		log.Fatal(err)
	}
	o.Operations = 100
	var trace bytes.Buffer
	if err := bench.GenerateTrace(context.Background(), &trace, o); err != nil {
		log.Fatal(err)
	}
	comment, accesses, _ := strings.Cut(trace.String(), "\n")
	fmt.Println(comment)
	fmt.Println(strings.Count(accesses, "\n"), "accesses")
	// Output:
	// # tacet trace gen --operations 100 --pages 5000 --read-skew 80/15 --write-skew 80/15 --write-percent 80 --seed 1
	// 100 accesses
}
