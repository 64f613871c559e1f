// Package bench does what the commands "tacet bench", "tacet trace" and "tacet explore" do.
// Each has a function here, and a struct of options whose fields mirror its flags.
//
//	bench tpcc, tpch, erp    TPCC, TPCH, ERP              docs/workloads.md
//	bench compare            Compare                      docs/workloads.md
//	bench report             Report                       docs/reports.md
//	trace gen, replay        GenerateTrace, ReplayTrace   docs/traces.md
//	explore                  Explorer                     docs/explorer.md
//
// Results are opaque. For their figures, decode their JSON, whose fields those pages list: fields
// may be added, and none is renamed. Their text, their pages and all progress are for people, and
// may change. Packages tpcc and tpch run a workload on any database, without a comparison.
//
// The functions share no state, but two measurements at once disturb each other. Each removes
// its scratch files before it returns, also when its context ends it early.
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
package bench
