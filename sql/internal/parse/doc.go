// Package parse turns SQL text into a syntax tree. It is the only package that
// sees TiDB's parser, and works in three steps:
//
//  1. screen reads the text once, to refuse what would overflow the parser's
//     stack or be misread by it, to blank out comments, and to respell what it
//     would reject (mend.go). Offsets stay as they are.
//  2. TiDB's parser builds its tree.
//  3. converter copies that tree into package syntax.
//
// The parser accepts far more than Tacet does. So the converter names the
// fields of each node that it understands, and any other field that is set
// refuses the statement: a clause cannot be ignored by oversight. What the
// grammar drops before any node holds it must be caught in step 1, so a new
// version of the parser needs its parser.y read.
//
// Apart from these steps, Shape takes the literals out of a text in one quick
// pass, so that statements that differ only in them are parsed only once.
package parse
