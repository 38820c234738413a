package disk

import (
	"os"
	"path/filepath"
	"syscall"
)

// Device identifies the file system that holds a path.
func Device(path string) (uint64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return info.Sys().(*syscall.Stat_t).Dev, nil
}

// MountPoint returns the highest folder, at or above path, that is on the same file system.
// It goes by the device, so that the bind mounts of a service's sandbox do not count.
func MountPoint(path string) (string, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", err
	}
	device, err := Device(path)
	for err == nil && path != filepath.Dir(path) {
		var above uint64
		above, err = Device(filepath.Dir(path))
		if above != device {
			break
		}
		path = filepath.Dir(path)
	}
	return path, err
}
