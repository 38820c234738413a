package wrapper

import "recorderd/internal/storage/disk"

// HeaderSize is where the first body partition begins.
const HeaderSize = headerSize

// ParseJournal is for its fuzz target.
var ParseJournal = parseJournal

// OpenAt is Open for a file that may be simulated.
func OpenAt(file disk.File, size int64) (*Reader, error) {
	r := &Reader{closer: file}
	return r, r.start(file, size)
}
