// Package report is the one format of Tacet's measurements: a Page of claims, charts and tables.
//
// A Page holds every sample and no layout, so its JSON can be read back. All of its
// strings are plain text, and are escaped wherever they are written.
//
// Save writes one HTML file that needs nothing else. The template page.html has the claims
// and tables, which read without scripts; ChartScript draws the charts from the JSON
// inside the page. The page's policy allows its own script and style, by hash, and no request.
package report
