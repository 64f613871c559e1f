package engine

import (
	"context"
	"io"
)

type opener = func(name string, local bool) (io.ReadCloser, error)

type filesKey struct{}

// WithFiles returns a context whose LOAD DATA statements read through open. It gets
// the name that the statement gives, and whether it says LOCAL; what it returns need
// not be a file. Under any other context LOAD DATA is refused, so that SQL text
// alone can never read the program's files.
func WithFiles(ctx context.Context, open func(name string, local bool) (io.ReadCloser, error)) context.Context {
	return context.WithValue(ctx, filesKey{}, open)
}

// filesOf returns what WithFiles gave ctx, or nil.
func filesOf(ctx context.Context) opener {
	open, _ := ctx.Value(filesKey{}).(opener)
	return open
}
