package doctor

import (
	"context"
	"errors"
	"os"
	"time"

	"recorderd/config"
	"recorderd/internal/contain"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/deliver"
)

// folderTimeout is how long a folder may take to answer, since its share may hang.
const folderTimeout = 10 * time.Second

// delivery checks the folders for copies and bags. One that fails is a warning, since it stops no recording.
func (r *Report) delivery(ctx context.Context, c *config.Config) {
	own, _ := disk.Device(nearestExisting(c.Storage.Dir))
	for _, dir := range c.Storage.CopyTo.List() {
		device, err := probeFolder(ctx, dir)
		switch {
		case err != nil:
			r.add("second copy", Warning, err.Error(), "make the folder writable for this user, or change storage.copy_to")
		case device == own:
			r.add("second copy", Warning, dir+" is on the file system of the masters", "use another disk")
		default:
			r.add("second copy", OK, dir+" can be written", "")
		}
	}
	if c.Deliver.To == "" {
		return
	}
	if _, err := deliver.LoadProfile(c.Deliver.Profile); err != nil {
		r.add("delivery", Failed, err.Error(), "correct the profile, or change deliver.profile")
	} else if _, err := probeFolder(ctx, c.Deliver.To); err != nil {
		r.add("delivery", Warning, err.Error(), "make the folder writable for this user, or change deliver.to")
	} else {
		r.add("delivery", OK, c.Deliver.To+" can be written", "")
	}
}

func probeFolder(ctx context.Context, dir string) (device uint64, err error) {
	return contain.CallWithin(ctx, folderTimeout, func() (uint64, error) {
		if _, err := fileset.CheckFolder(dir, ""); err != nil {
			return 0, err
		}
		probe, err := os.CreateTemp(dir, ".doctor-")
		if err != nil {
			return 0, err
		}
		device, err := disk.Device(dir)
		return device, errors.Join(err, probe.Close(), os.Remove(probe.Name()))
	})
}
