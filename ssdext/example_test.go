package ssdext_test

import (
	"fmt"
	"log"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/ssdext"
)

// A page is admitted when it is first read, and then comes from the SSD.
func Example() {
	disk, ssd := device.NewMemFS(), device.NewMemFS()
	file, err := disk.Open("data", device.Create)
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	tier := ssdext.New(device.NewPageFile(file), ssdext.Origin{})
	defer tier.Close()
	err = tier.Attach(ssdext.Options{
		Tuning: ssdext.Tuning{Mode: "write-through"}, FS: ssd, Path: "tier", Size: 1 << 20,
	})
	if err != nil {
		log.Fatal(err)
	}

	pages := []device.Page{{ID: 7, Data: device.Aligned(device.PageSize)}}
	pages[0].Seal()
	if err := tier.WritePages(pages); err != nil {
		log.Fatal(err)
	}
	for range 2 {
		if err := tier.ReadPages(pages); err != nil {
			log.Fatal(err)
		}
		fmt.Println("from the SSD:", pages[0].FromSSD)
	}
	// Output:
	// from the SSD: false
	// from the SSD: true
}
