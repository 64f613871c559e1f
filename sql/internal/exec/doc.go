// Package exec runs plans. Operators pull batches from their inputs: Graefe's
// iterator model ("Volcano: An Extensible and Parallel Query Evaluation
// System") with a vector in place of a row.
//
// An Executor is the operators of one plan with all their buffers. It is built
// once and run many times, so that a short statement allocates almost nothing.
// Batches start small and grow, so that it pays only for the rows it reads.
//
// An operator keeps these rules:
//
//  1. open starts it afresh. It may be called again at any point: the inner
//     side of a join is opened for every outer row.
//  2. next returns a batch with at least one row, or nil at the end, after
//     which it is not called until open. The batch is valid until the next call.
//  3. If it holds anything beyond the statement, it registers as a resource.
//  4. If it can run long without calling an input, it checks the context.
//  5. Memory that grows with the input is reserved, or else spills.
package exec
