// Package measure runs a Workload on Tacet with and without ACE and the SSD tier, or on any
// server that speaks MySQL's protocol, by the rules that package bench states. A Report
// can be saved as a page of charts, and Compare sets two saved ones side by side.
//
// A Comparison (run.go) or a Remote loads the data. For each configuration a trial then
// warms up, counts the work that ends inside a window, and checks the database.
package measure
