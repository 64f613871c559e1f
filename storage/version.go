package storage

import (
	"encoding/binary"

	"github.com/tacetdb/tacet/wal"
)

// version is one version of a row, as a leaf stores it (docs/formats.md): flags, its writer, the
// undo record that leads to the version before, and the value or a reference to a large one.
//
// A frozen version, which a Builder makes, has only the flags before its payload.
// A deleted row stays, with its payload, until purge removes it.
type version []byte

const (
	flagDeleted  = 1
	flagLarge    = 2
	flagFrozen   = 4
	flagLockOnly = 8 // the same payload as the version before

	versionHeader = 14
)

func appendVersion(b []byte, flags byte, writer txID, payload []byte) version {
	b = binary.LittleEndian.AppendUint64(b, uint64(writer)<<8|uint64(flags))
	return append(append(b, make([]byte, versionHeader-8)...), payload...)
}

func (v version) is(flag byte) bool { return v[0]&flag != 0 }

// isLive reports whether v, which may be nil, is a row.
func (v version) isLive() bool { return v != nil && !v.is(flagDeleted) }

// writer returns 0 for a frozen version: see Tree.origin.
func (v version) writer() txID {
	if v.is(flagFrozen) {
		return 0
	}
	return txID(binary.LittleEndian.Uint64(v) << 8 >> 16)
}

func (v version) undo() wal.LSN {
	if v.is(flagFrozen) {
		return 0
	}
	return wal.LSN(binary.LittleEndian.Uint64(v[6:]) >> 8)
}

func (v version) setUndo(lsn wal.LSN) {
	binary.LittleEndian.PutUint64(v[6:], uint64(lsn)<<8|uint64(v[6]))
}

func (v version) header() []byte {
	if v.is(flagFrozen) {
		return v[:1]
	}
	return v[:versionHeader]
}

func (v version) payload() []byte { return v[len(v.header()):] }

func (v version) hasHeader() bool { return len(v) >= versionHeader || len(v) > 0 && v.is(flagFrozen) }

func (v version) isWellFormed() bool {
	return v.hasHeader() && (!v.is(flagLarge) || len(v.payload()) == chunkKeySize)
}
