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
//  5. Memory that grows with the input is reserved, and spills past its allowance.
//  6. Neither spilling nor workers change an order that the plan promises.
//
// # What the executor decides
//
// A plan says nothing of memory, of processors, or of what need not be repeated.
//
//   - A hash table that outgrows its memory becomes a Grace join (hashjoin.go), a
//     grouping sorts the rows of the groups that do not fit (aggregate.go), and
//     DISTINCT puts off what it cannot remember (distinct.go). Rows that are
//     read again, by window functions or a recursion, lie in a spool (spool.go).
//   - A long chain of row-by-row operators runs on several workers (pipeline.go),
//     which end in a partial aggregation (partial.go) or else are put back in order
//     (gather.go). Statements that lock or write have no workers, nor has the inside of a loop.
//   - What does not vary within a loop is computed once, and so is a grouping that the plan repeats (materialize.go).
//   - The keys of a hash table filter the scan that will probe it, or become its ranges (runtimefilter.go).
//   - A long scan orders its conditions by what they have dropped (steps.go).
//   - An index join reads for a batch of rows at a time, where it can (batchedlookup.go).
//
// # Workers
//
// Each worker has an Executor of its own, with its own expr.Env, over the shared
// statement. Beyond that they share only loaded hash tables, which they read; a
// pipeline's source, under its lock; and an aggregate, under another. Neither
// lock is taken while holding the other. A materialized result has a lock that may be
// taken within a source. Finish waits for all workers.
package exec
