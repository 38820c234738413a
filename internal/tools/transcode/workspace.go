package transcode

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"recorderd/internal/storage/disk"
)

// workspace is a hidden, locked folder beside the output, so that nobody mistakes its files for finished or
// interrupted recordings. The next attempt clears whatever a crash left there.
type workspace struct{ dir *os.File }

func newWorkspace(in, out string) (*workspace, error) {
	name := filepath.Base(out)
	if len(name) > 200 { // a name may have 255 bytes
		name = fmt.Sprintf("%x", sha256.Sum256([]byte(name)))
	}
	path, err := filepath.Abs(filepath.Join(filepath.Dir(out), "."+name+".transcoding"))
	if err != nil {
		return nil, err
	}
	in, _ = filepath.Abs(in)
	if strings.HasPrefix(in, path+"/") {
		return nil, refuse("%s is the unchecked remains of another transcode; give the original", in)
	}
	if err := os.Mkdir(path, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("cannot write in %s (%w): choose a folder that exists and that you can write in",
			filepath.Dir(out), errors.Unwrap(err))
	}
	dir, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	if errors.Is(unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		dir.Close()
		return nil, fmt.Errorf("another transcode is making %s: wait for it, or choose another name", out)
	}
	w := &workspace{dir}
	if err := errors.Join(os.RemoveAll(w.scratch("")), os.RemoveAll(w.output("")),
		os.Mkdir(w.output(""), 0o777)); err != nil {
		w.remove()
		return nil, err
	}
	return w, nil
}

// output is the path of a file that will be published.
func (w *workspace) output(name string) string { return filepath.Join(w.dir.Name(), "output", name) }

func (w *workspace) scratch(name string) string { return filepath.Join(w.dir.Name(), "scratch", name) }

// publish moves the output to its place, after the files that go beside it.
func (w *workspace) publish(out string, replace bool) error {
	dir := filepath.Dir(out)
	name := filepath.Base(out)
	entries, err := os.ReadDir(w.output(""))
	for _, entry := range entries {
		if err == nil && entry.Name() != name {
			err = disk.OS.Rename(w.output(entry.Name()), filepath.Join(dir, entry.Name()), replace)
		}
	}
	if err != nil {
		return err
	}
	return disk.OS.Rename(w.output(name), out, replace)
}

func (w *workspace) remove() {
	_ = os.RemoveAll(w.dir.Name()) // the next attempt would clear what is left
	w.dir.Close()
}

// uncache makes the next read of a synced file come from the disk.
func uncache(path string) {
	if f, err := os.Open(path); err == nil {
		_ = unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED) // only advice
		f.Close()
	}
}
