// Package leak fails a package's tests if they leave a goroutine behind.
package leak

import (
	"fmt"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"
)

// patience covers what ends unawaited, such as a probe whose last transfer met a busy disk.
// goleak alone allows less than half a second.
const patience = 30 * time.Second

// Main is the body of a TestMain.
func Main(m *testing.M) {
	if m.Run() != 0 {
		return
	}
	end := time.Now().Add(patience)
	for err := goleak.Find(); err != nil; err = goleak.Find() {
		if time.Now().After(end) {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	}
}
