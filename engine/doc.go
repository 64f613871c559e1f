// Package engine wires Tacet's layers into a database, and is the package to import.
//
// It registers the database/sql driver "tacet", whose data source name is a
// directory followed by options:
//
//	db, err := sql.Open("tacet", "/data/shop?pool=64MiB&ssd=/nvme/shop.tier&ssd-size=4GiB")
//
// A program that also wants statistics or checkpoints calls Open, then Engine.DB.
//
// # Invariants
//
//  1. An option is defined once, in Options.Flags, for command lines and data source
//     names alike. One that cannot take effect is refused.
//  2. Every device is a stack of file systems: a meter, an emulator if one was asked
//     for, and the real one.
//  3. Only the program names the tier's file. SQL may attach and detach that one.
//
// # Locks
//
// A connection's mutex, then the engine's. The former is held while a statement
// runs, and is contended only when Engine.Close ends the connection. A change of the
// SSD tier holds tierControl.changing, after the former and before all others.
package engine
