// Package benchtest holds what the tests of the workloads and their results share.
package benchtest

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/engine"
)

// Open returns an empty database, whose storage is checked when the test ends.
func Open(t *testing.T, o engine.Options) *sql.DB {
	t.Helper()
	e, err := engine.Open(t.TempDir(), o)
	if err != nil {
		t.Fatal(err)
	}
	db := e.DB()
	t.Cleanup(func() {
		closeErr := db.Close()
		_, damage := e.Check(context.Background(), engine.CheckOptions{})
		if err := errors.Join(closeErr, damage, e.Close()); err != nil {
			t.Error(err)
		}
	})
	return db
}

// Fields returns the path of every key in some JSON, as in "runs.disk.reads", sorted. An array adds nothing to a path.
func Fields(t *testing.T, text []byte) []string {
	t.Helper()
	paths := map[string]bool{}
	var walk func(path string, text json.RawMessage)
	walk = func(path string, text json.RawMessage) {
		var elements []json.RawMessage
		var object map[string]json.RawMessage
		_, _ = json.Unmarshal(text, &elements), json.Unmarshal(text, &object) // at most one fits
		for _, element := range elements {
			walk(path, element)
		}
		for key, value := range object {
			key = strings.TrimPrefix(path+"."+key, ".")
			paths[key] = true
			walk(key, value)
		}
	}
	if walk("", text); len(paths) == 0 {
		t.Fatalf("no JSON object in %.200s", text)
	}
	return slices.Sorted(maps.Keys(paths))
}
