// Package sqlerr defines the errors that statements return, under MySQL's
// numbers and SQLSTATEs, because clients decide by number what to retry.
package sqlerr
