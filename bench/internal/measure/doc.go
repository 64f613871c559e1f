// Package measure runs a workload on Tacet with and without ACE and the TAC tier, and
// reports the difference. It also runs one on any server that speaks MySQL's protocol.
// A Report can be saved as a page of charts, and Compare sets two saved ones side by side.
// Replay compares policies on a trace of page accesses instead, without SQL.
//
// A comparison is fair because of these rules:
//
//  1. Every configuration starts from a copy of the same loaded data, and does the
//     same fixed amount of work to warm up.
//  2. The baseline is the same engine with the same policy. It writes each dirty
//     victim alone, and has no tier.
//  3. Loading, warming up and checking run without the emulated delays.
//  4. The measured window opens after the clients have run for a while with the
//     delays, and closes before they stop. Only work that ends inside it counts, so
//     what is under way at the one edge makes up for what is under way at the other.
//     Where the work is fixed, as in TPC-H, the window is all of it.
package measure
