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

// ErrBusy reports an output that another process is making.
var ErrBusy = errors.New("busy")

// workspace is a hidden, locked folder beside the output, so that nobody mistakes its files for finished or
// interrupted recordings. The next attempt clears whatever a crash left there.
type workspace struct {
	dir *os.File
	out string
}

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
		return nil, fmt.Errorf("%w: another transcode is making %s: wait for it, or choose another name", ErrBusy, out)
	}
	w := &workspace{dir, out}
	w.takeBack()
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
func (w *workspace) publish(replace bool) error {
	name := filepath.Base(w.out)
	entries, err := os.ReadDir(w.output(""))
	for _, entry := range entries {
		if err == nil && entry.Name() != name {
			err = w.publishBeside(entry.Name(), replace)
		}
	}
	if err != nil {
		return err
	}
	return disk.OS.Rename(w.output(name), w.out, replace)
}

func (w *workspace) beside(name string) string { return filepath.Join(filepath.Dir(w.out), name) }

// receipt is the path of the checksum of a file that is published ahead of the output.
func (w *workspace) receipt(name string) string { return w.scratch(filepath.Join("published", name)) }

func (w *workspace) publishBeside(name string, replace bool) error {
	if err := disk.OS.MakeFolder(w.receipt("")); err != nil {
		return err
	}
	if err := disk.WriteFile(disk.OS, w.receipt(name), []byte(fileSum(w.output(name)))); err != nil {
		return err
	}
	return disk.OS.Rename(w.output(name), w.beside(name), replace)
}

// takeBack removes the files that were published ahead of an output that never followed, unless they have changed.
func (w *workspace) takeBack() {
	if !disk.OS.Exists(w.output(filepath.Base(w.out))) {
		return
	}
	receipts, _ := os.ReadDir(w.receipt("")) // there are seldom any
	for _, receipt := range receipts {
		name := receipt.Name()
		sum, _ := os.ReadFile(w.receipt(name))
		if len(sum) > 0 && !disk.OS.Exists(w.output(name)) && string(sum) == fileSum(w.beside(name)) {
			_ = os.Remove(w.beside(name)) // if it stays, the next attempt names it
		}
	}
}

func (w *workspace) remove() {
	w.takeBack()
	_ = os.RemoveAll(w.dir.Name()) // the next attempt would clear what is left
	w.dir.Close()
}
