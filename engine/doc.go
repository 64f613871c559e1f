// Package engine wires Tacet's layers into a database, and is the package to import.
//
// It registers the database/sql driver "tacet", whose data source name is a
// directory followed by options:
//
//	db, err := sql.Open("tacet", "/data/shop?pool=64MiB&ssd=/nvme/shop.tier&ssd-size=4GiB")
//
// A program that also wants backups, checks or statistics calls [Open], then [Engine.DB].
// It needs no other package of Tacet's. Those appear only for the fields of [Stats], and for
// tools that work on the layers: [Options.FS], [Engine.NewSession], [Engine.Extents],
// [Engine.Devices] and [KeepCalibration]. See docs/embedding.md.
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
// In order: the mutex of whoever owns a driver's engine; Engine.closeCall; a connection's; tierControl.changing;
// probe.alive; then any one other. A connection's is held while a statement runs, and is
// contended only when Engine.Close or KILL ends the connection.
package engine
