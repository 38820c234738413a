package fileset

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"recorderd/internal/storage/disk"
)

// ErrNoSpace reports a duration that the disk cannot hold.
var ErrNoSpace = errors.New("not enough space")

// CheckSpace refuses a recording that takes need bytes in a duration, if its disk cannot hold them.
func CheckSpace(files disk.FS, master string, need int64, duration time.Duration) error {
	dir := filepath.Dir(master)
	free, err := files.Free(dir)
	if err != nil || need <= free {
		return nil //nolint:nilerr // a disk that does not say may still have the space
	}
	enough := time.Duration(float64(duration) * float64(free) / float64(need)).Truncate(time.Second)
	return fmt.Errorf("%w: this needs %.1f GB, and %s has %.1f GB free, enough for %s; "+
		"free some space or shorten the duration", ErrNoSpace, float64(need)/1e9, dir, float64(free)/1e9, enough)
}
