// Package shell reads SQL statements from a terminal or a script, runs them in one
// session and prints their results.
//
// Lines come from an input: the editor at a prompt, or a plain reader. A line is either
// a command of the shell's own or goes to the splitter, which cuts out statements.
//
// Input and results both stream, so memory is bounded by the longest statement.
// Only results go to Out; prompts and remarks go to Err.
package shell
