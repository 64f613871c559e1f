package device_test

import (
	"fmt"
	"log"

	"github.com/tacetdb/tacet/device"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Seed 0 loses all that was not synced, and seed 1 none of it.
func ExampleMemFS_Crash() {
	fs := device.NewMemFS()
	f := must(fs.Open("greeting", device.Create))
	must(f.WriteAt([]byte("hello"), 0))
	check(f.Sync())
	check(fs.SyncDir("."))
	must(f.WriteAt([]byte("HELLO"), 0))

	for seed := range uint64(2) {
		survivor, text := must(fs.Crash(seed).Open("greeting", 0)), make([]byte, 5)
		must(survivor.ReadAt(text, 0))
		fmt.Printf("%s\n", text)
	}
	// Output:
	// hello
	// HELLO
}

// This SSD writes nine pages at once, so a batch of nine costs as much as one page.
func ExampleEmulate() {
	var clock device.VirtualClock
	ssd := device.Emulate(device.NewMemFS(), must(device.ProfileByName("sata")), &clock)
	f := must(ssd.Open("pages", device.Create|device.Direct))
	defer f.Close()

	for _, pages := range []int64{1, 9, 10} {
		var batch []device.Request
		for i := range pages {
			batch = append(batch, device.Request{Offset: 2 * i * device.PageSize, Data: device.Aligned(device.PageSize)})
		}
		start := clock.Now()
		check(f.WriteBatch(batch))
		fmt.Println(pages, clock.Now().Sub(start))
	}
	// Output:
	// 1 150µs
	// 9 150µs
	// 10 300µs
}
