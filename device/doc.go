// Package device is the engine's only door to files and to time, so that a test
// or a benchmark can replace both.
//
// There are two file systems and two wrappers:
//
//   - [OS] is the real one, with direct and batched I/O.
//   - [MemFS] lives in memory, and can fail any call or lose power.
//   - [Emulator] delays another file system as the device of a [Profile] would.
//   - [Meter] counts what passes through it.
//
// [PageFile] turns a file into a [PageStore], the interface below the bufferpool.
// [Calibrate] measures the device under a file. For trace replay, a [Simulator] is
// a device that moves no data, on a [VirtualClock]; [Start] overlaps work on either clock.
//
// # Invariants
//
//  1. When a transfer returns, with or without an error, nothing touches its
//     buffers any more.
//  2. A file opened with [Direct] rejects misaligned transfers on every file
//     system, including those that fall back to the kernel's cache.
//  3. An emulated delay depends only on the requests and their arrival times.
//
// # Locks
//
// MemFS and Emulator have one mutex each. Neither is held while sleeping, while
// calling a wrapped file system or while calling a fault function. A real file
// has one for syncs and one for changes of size, and never holds both.
package device
