package task

import (
	"errors"
	"io"
	"testing"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
)

func TestWaitReportsAFailureOnce(t *testing.T) {
	failed, broken := Start(func() error { return io.EOF }), Start(func() error { panic("bug") })
	if err := failed.Wait(); !errors.Is(err, io.EOF) {
		t.Errorf("an error became %v", err)
	}
	if err := broken.Wait(); !sqlerr.Internal.Covers(err) {
		t.Errorf("a panic became %v", err)
	}
	if err := failed.Wait(); err != nil {
		t.Errorf("a second wait gave %v", err)
	}
}
