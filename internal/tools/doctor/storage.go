package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"recorderd/internal/storage/disk"
)

const (
	// The test writes no more than testBytes, for no longer than testTime.
	testBytes = 1 << 30
	testTime  = 3 * time.Second
	block     = 4 << 20
	// spare is left free for any recording that is going on.
	spare = 256 << 20
)

func (r *Report) storage(ctx context.Context, dir string) {
	// The daemon will make the folder, as its own user: look at where it will be.
	at := nearestExisting(dir)
	path := filepath.Join(at, fmt.Sprint(".doctor-", os.Getpid()))
	files := disk.OS
	f, err := files.Create(path)
	if err != nil {
		r.add("storage",
			Failed, fmt.Sprintf("cannot write in %s: %v", dir, err), "make it writable for this user, or change storage.dir")
		return
	}
	defer files.Remove(path) //nolint:errcheck // nothing more can be done
	defer f.Close()
	r.add("storage", OK, dir+" can be written", "")

	free, err := files.Free(at)
	if err != nil {
		r.add("space", Failed, err.Error(), "check the disk")
		return
	}
	r.FreeHours = float64(free) / 1e6 / r.NeededMBPerS / 3600
	r.add(
		"space",
		grade(r.FreeHours, 1.0/60, 2),
		fmt.Sprintf("%.0f GB free: %.1f hours with every channel recording uncompressed", float64(free)/1e9, r.FreeHours),
		"move finished recordings away, or use a larger disk",
	)

	r.diskSpeed(ctx, f, free)
}

// nearestExisting returns dir, or its closest parent that exists.
func nearestExisting(dir string) string {
	for {
		_, err := os.Stat(dir)
		if !errors.Is(err, fs.ErrNotExist) || dir == filepath.Dir(dir) {
			return dir
		}
		dir = filepath.Dir(dir)
	}
}

func (r *Report) diskSpeed(ctx context.Context, f disk.File, free int64) {
	if free < spare+block {
		r.add("disk speed", Warning, "not measured, because the disk is too full", "free some space")
		return
	}
	var err error
	r.DiskMBPerS, err = measure(ctx, f, min(testBytes, free-spare))
	if err != nil {
		r.add("disk speed", Failed, err.Error(), "check the disk")
		return
	}
	detail := fmt.Sprintf("%.0f MB/s measured; the channels need %.0f", r.DiskMBPerS, r.NeededMBPerS)
	status := grade(r.DiskMBPerS/r.NeededMBPerS, 1, 1.5)
	r.add("disk speed", status, detail, "use a faster disk, or record fewer channels on it")
}

// measure writes as a recording does, with data that no file system can compress.
func measure(ctx context.Context, f disk.File, limit int64) (mbPerS float64, err error) {
	data := disk.Aligned(block)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	began := time.Now()
	written := int64(0)
	for ; written+block <= limit && time.Since(began) < testTime && ctx.Err() == nil; written += block {
		if _, err := f.WriteAt(data, written); err != nil {
			return 0, err
		}
	}
	err = errors.Join(f.Sync(), ctx.Err())
	return float64(written) / 1e6 / time.Since(began).Seconds(), err
}
