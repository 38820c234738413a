package deliver

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"recorderd/internal/format/bagit"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/filecopy"
)

// stage is a hidden folder in which a bag is built. Each run has one of its own, so that a run that hangs holds
// no other up; the first to give its bag the name wins.
type stage struct {
	dir, bag, scratch string
	lock              *os.File
	payload           []bagit.File
}

const (
	lockName = "lock"
	// A stage that has had no lock file for unlockedLimit was left between its first two steps.
	unlockedLimit = time.Minute
)

func stagePrefix(bagName string) string {
	return fmt.Sprintf(".delivering-%.6x-", sha256.Sum256([]byte(bagName)))
}

// clearStages removes what killed runs have left of a bag.
func clearStages(dir, bagName string) {
	entries, _ := os.ReadDir(dir) // making the stage reports a bad folder
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), stagePrefix(bagName)) {
			continue
		}
		old := filepath.Join(dir, entry.Name())
		lock, err := disk.OpenLocked(filepath.Join(old, lockName), os.O_RDWR)
		info, infoErr := entry.Info()
		if err == nil {
			lock.Close()
		}
		if err == nil || os.IsNotExist(err) && infoErr == nil && time.Since(info.ModTime()) > unlockedLimit {
			_ = os.RemoveAll(old) // what is left only takes space
		}
	}
}

func newStage(dir, bagName string) (*stage, error) {
	own, err := os.MkdirTemp(dir, stagePrefix(bagName))
	if err != nil {
		return nil, err
	}
	s := &stage{dir: own, bag: filepath.Join(own, "bag"), scratch: filepath.Join(own, "scratch")}
	// The lock file gets its name once it is locked, or another run could take this stage for an old one.
	s.lock, err = disk.OpenLocked(filepath.Join(own, "new"), os.O_RDWR|os.O_CREATE)
	if err == nil {
		err = cmp.Or(os.Rename(s.lock.Name(), filepath.Join(own, lockName)), os.Mkdir(s.scratch, 0o777))
	}
	if err != nil {
		s.remove()
		return nil, err
	}
	return s, nil
}

func (s *stage) remove() {
	_ = os.RemoveAll(s.bag) // first, so that a kill leaves the lock file with whatever is large
	_ = os.RemoveAll(s.scratch)
	s.lock.Close()
	_ = os.RemoveAll(s.dir)
}

func (s *stage) payloadPath(name string) string { return filepath.Join(s.bag, bagit.Payload, name) }

// write makes a file of the payload, and proves it.
func (s *stage) write(name string, fill func(io.Writer) error) (filecopy.Sums, error) {
	sums, err := writeFile(s.payloadPath(name), fill)
	if err == nil {
		s.list(name, sums)
	}
	return sums, err
}

func writeFile(path string, fill func(io.Writer) error) (filecopy.Sums, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return filecopy.Sums{}, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return filecopy.Sums{}, err
	}
	w := filecopy.NewWriter(file, true)
	err = fill(w)
	sums, finishErr := w.Finish()
	return sums, cmp.Or(err, finishErr, file.Close())
}

func writing(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

func (s *stage) put(name string, data []byte) error {
	_, err := s.write(name, writing(data))
	return err
}

// take moves a file that has been proved into the payload.
func (s *stage) take(from, name string, sums filecopy.Sums) error {
	to := s.payloadPath(name)
	if err := cmp.Or(os.MkdirAll(filepath.Dir(to), 0o777), disk.OS.Rename(from, to, false)); err != nil {
		return err
	}
	s.list(name, sums)
	return nil
}

func (s *stage) list(name string, sums filecopy.Sums) {
	s.payload = append(s.payload,
		bagit.File{Path: path.Join(bagit.Payload, name), Bytes: sums.Bytes, MD5: sums.MD5, SHA256: sums.SHA256})
}

// publish adds the tag files, makes all of the bag durable, and gives it its name.
func (s *stage) publish(to string, tags []bagit.Tag) error {
	slices.SortFunc(s.payload, func(a, b bagit.File) int { return cmp.Compare(a.Path, b.Path) })
	for name, data := range bagit.TagFiles(s.payload, tags) {
		if _, err := writeFile(filepath.Join(s.bag, name), writing(data)); err != nil {
			return err
		}
	}
	err := filepath.WalkDir(s.bag, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		return disk.SyncFolder(path)
	})
	if err != nil {
		return err
	}
	return disk.OS.Rename(s.bag, to, false)
}
