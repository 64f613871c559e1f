package wal_test

import (
	"fmt"
	"log"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// A power cut keeps what was flushed.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	fs := device.NewMemFS()
	options := wal.Options{FS: fs, Dir: "wal", SegmentBytes: 1 << 20}
	l, err := wal.Open(options)
	check(err)
	_, end, err := l.Append([]byte("flushed"))
	check(err)
	check(l.Flush(end))
	_, _, err = l.Append([]byte("only appended"))
	check(err)

	options.FS = fs.Crash(0)
	_ = l.Close() // without power

	l, err = wal.Open(options)
	check(err)
	defer l.Close()
	check(l.Replay(0, func(start, end wal.LSN, record []byte) error {
		fmt.Printf("%d to %d: %s\n", start, end, record)
		return nil
	}))
	// Output: 0 to 8: flushed
}
