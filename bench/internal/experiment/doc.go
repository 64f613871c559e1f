// Package experiment repeats the experiments of the four papers on Tacet, and judges their claims.
//
// The files ace_*, fd_*, tac_*, erp_* and cache_* hold the experiments. They keep to these rules:
//
//  1. The setup is the paper's, scaled down. The text of a section names each departure.
//  2. A claim is judged on the paper's algorithm, by a rule that can fail, from the numbers of the run.
//     A magnitude is reproduced if three quarters of the published gain are reached.
//  3. Experiments run one after another, and only work on the virtual clock is spread
//     over the processors. So whatever runs on the real clock has the machine to itself.
package experiment
