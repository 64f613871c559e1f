// Package shell reads SQL statements from a terminal or a script, runs them in one
// session and prints their results.
//
// Input and results both stream, so memory is bounded by the longest statement.
// Only results go to Out; prompts and remarks go to Err.
package shell
