package buffer_test

import (
	"fmt"
	"log"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// The fifth page needs a frame. A classic pool would write its victim alone; ACE writes all four.
func Example() {
	file, err := device.NewMemFS().Open("data", device.Create)
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	pool, err := buffer.New(device.NewPageFile(file), buffer.Options{
		Frames: 4, Tuning: buffer.Tuning{Policy: "lru", ACEBatch: 4, ACEOnDemand: true},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer pool.Close()

	for id := range device.PageID(5) {
		f, err := pool.Create(id)
		if err != nil {
			log.Fatal(err)
		}
		f.Lock()
		copy(f.Data()[device.SealSize:], fmt.Sprint("page ", id))
		f.MarkDirty(wal.LSN(id + 1))
		f.Unlock()
		f.Unpin()
	}
	stats := pool.Stats()
	fmt.Println(stats.Evictions, "evicted,", stats.PagesWritten, "written in", stats.WriteBatches, "batch")

	var found buffer.Tally
	f, err := pool.Get(0, &found)
	if err != nil {
		log.Fatal(err)
	}
	defer f.Unpin()
	f.RLock()
	defer f.RUnlock()
	fmt.Printf("%.6s %+v\n", f.Data()[device.SealSize:], found)
	// Output:
	// 1 evicted, 4 written in 1 batch
	// page 0 {DRAM:0 SSD:0 Disk:1}
}
