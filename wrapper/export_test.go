package wrapper

import (
	"testing"
	"time"

	"recorderd/internal/storage/disk"
)

// HeaderSize is where the first body partition begins.
const HeaderSize = headerSize

// ParseJournal is for its fuzz target.
var ParseJournal = parseJournal

// OpenAt is Open for a file that may be simulated.
func OpenAt(file disk.File, size int64) (*Reader, error) {
	r := &Reader{closer: file}
	return r, r.start(file, size)
}

func setFor[T any](t *testing.T, variable *T, value T) {
	old := *variable
	*variable = value
	t.Cleanup(func() { *variable = old })
}

// SetPatience changes how long a failing disk is tried, for one test.
func SetPatience(t *testing.T, d time.Duration) { setFor(t, &patience, d) }

// SetSuppliedMemory changes how much of the attachments is kept in memory, for one test.
func SetSuppliedMemory(t *testing.T, size int64) { setFor(t, &maxSuppliedMemory, size) }

// Hang makes each read of the supplied files that are not in memory wait until the test ends.
func (s *Supplied) Hang(t *testing.T) {
	for _, f := range s.files() {
		f.readLimit = 20 * time.Millisecond
		f.content = hungReader{t.Context().Done()}
	}
}

type hungReader struct{ end <-chan struct{} }

func (r hungReader) ReadAt([]byte, int64) (int, error) {
	<-r.end
	return 0, errNoAnswer
}
