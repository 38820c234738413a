package fileset

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"recorderd/internal/storage/disk"
)

// ErrFolderMissing reports a folder for copies or bags that is not there. Its disk may not be mounted.
var ErrFolderMissing = errors.New("is missing")

// CheckFolder returns the mount point of a folder that must exist already. wasMountedAt is what it returned
// before, or "". If that disk is gone, the folder that shows in its place counts as missing.
func CheckFolder(dir, wasMountedAt string) (string, error) {
	info, err := os.Stat(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%s %w: mount its disk, or create it", dir, ErrFolderMissing)
	}
	if err != nil {
		return "", err
	}
	if !info.IsDir() {
		return "", fmt.Errorf("%s is not a folder", dir)
	}
	dir, err = filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	point, err := disk.MountPoint(dir)
	if err == nil && wasMountedAt != "" && !Within(wasMountedAt, point) {
		return "", fmt.Errorf("%s %w: its disk is no longer mounted at %s", dir, ErrFolderMissing, wasMountedAt)
	}
	return point, err
}

// Within reports whether a clean path is dir, or lies below it.
func Within(dir, path string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}
