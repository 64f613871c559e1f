package device

import (
	"errors"
	"fmt"
	"io"
)

// PageFile is the PageStore over a file: page i lies at offset i*PageSize. It is safe for concurrent use.
type PageFile struct {
	file File
}

// NewPageFile returns the store over f, which the caller still has to close.
func NewPageFile(f File) *PageFile { return &PageFile{file: f} }

// ReadPages implements PageStore. A page that was never written is ErrCorrupt,
// whether it lies inside the file or beyond its end.
func (f *PageFile) ReadPages(pages []Page) error {
	if err := f.file.ReadBatch(pageRequests(pages)); errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: %w", ErrCorrupt, err)
	} else if err != nil {
		return err
	}
	for i := range pages {
		pages[i].FromSSD = false
		if err := pages[i].Verify(); err != nil {
			return err
		}
	}
	return nil
}

// WritePages implements PageStore.
func (f *PageFile) WritePages(pages []Page) error { return f.file.WriteBatch(pageRequests(pages)) }

// Sync implements PageStore.
func (f *PageFile) Sync() error { return f.file.Sync() }

func pageRequests(pages []Page) []Request {
	batch := make([]Request, len(pages))
	for i, p := range pages {
		batch[i] = Request{Offset: int64(p.ID) * PageSize, Data: p.Data}
	}
	return batch
}
