// Package difftest holds only tests. They run seeded random schemas, data and
// statements on Tacet, on Tacet without secondary indexes, and on a MariaDB that
// they start or a MySQL that -server names, and compare every outcome.
//
// The generator keeps away from what has no single right answer, such as which of
// two equal strings stands for a group, and from the places where MariaDB differs
// from MySQL, which docs/sql.md lists.
package difftest
