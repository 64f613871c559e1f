// Package report is the one format of Tacet's measurements: a Page of claims, charts and tables.
//
// A Page holds every sample and no layout, so its JSON can be read back. All of its
// strings are plain text, and are escaped wherever they are written.
package report
