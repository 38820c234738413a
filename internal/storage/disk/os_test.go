package disk

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"recorderd/internal/testutil/testenv"
)

var check, same = testenv.Check, testenv.Same

func create(t *testing.T, path string) File {
	f, err := OS.Create(path)
	check(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func TestNothingIsReplacedUnasked(t *testing.T) {
	dir := t.TempDir()
	check(t, errors.Join(WriteFile(OS, dir+"/a", []byte("a")), WriteFile(OS, dir+"/b", []byte("b"))))
	_, err := OS.Create(dir + "/b")
	same(t, "create refused", errors.Is(err, fs.ErrExist), true)
	same(t, "rename refused", errors.Is(OS.Rename(dir+"/a", dir+"/b", false), fs.ErrExist), true)
	content, _ := os.ReadFile(dir + "/b")
	same(t, "content", string(content), "b")
}

func TestAnOpenFileIsLocked(t *testing.T) {
	path := t.TempDir() + "/a"
	create(t, path)
	for _, open := range []func(string) (File, error){OS.Open, OS.OpenToRead} {
		if _, err := open(path); !errors.Is(err, ErrLocked) {
			t.Error(err)
		}
	}
}

func TestDirectWritesAreSafeBesideOtherIO(t *testing.T) {
	f := create(t, t.TempDir()+"/a")
	block := Aligned(minDirect)
	copy(block, bytes.Repeat([]byte("frame"), minDirect))
	_, err := f.WriteAt(block, 0)
	check(t, err)
	var all sync.WaitGroup
	for _, step := range []func() (int, error){
		func() (int, error) { return f.WriteAt(block, minDirect) },
		func() (int, error) { return f.WriteAt([]byte("pack"), 2*minDirect+1) },
		func() (int, error) { return f.ReadAt(make([]byte, 5), 1) },
		func() (int, error) { return 0, f.Sync() },
	} {
		all.Go(func() {
			for range 200 {
				if _, err := step(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	all.Wait()
}

func TestAFileKnowsWhereItIs(t *testing.T) {
	dir := t.TempDir()
	f := create(t, dir+"/a")
	state := func() []any {
		at, err := f.IsAt(dir + "/a")
		check(t, err)
		path, deleted := f.Where()
		return []any{at, path, deleted}
	}
	same(t, "at first", state(), []any{true, dir + "/a", false})
	check(t, errors.Join(os.Rename(dir+"/a", dir+"/b"), os.Symlink("b", dir+"/a")))
	same(t, "behind a link", state(), []any{false, dir + "/b", false})
	check(t, os.Rename(dir+"/b", dir+"/.nfs0001"))
	same(t, "deleted on NFS", state(), []any{false, "", true})
	check(t, os.Remove(dir+"/.nfs0001"))
	same(t, "deleted", state(), []any{false, "", true})
}

func TestReserveClaimsSpaceAndKeepsTheSize(t *testing.T) {
	path := t.TempDir() + "/a"
	check(t, create(t, path).Reserve(1<<20))
	var st unix.Stat_t
	check(t, unix.Stat(path, &st))
	same(t, "size and space", []any{st.Size, st.Blocks*blockSize >= 1<<20}, []any{int64(0), true})
}

func TestPromisesOnOneDiskSeeEachOther(t *testing.T) {
	dir := t.TempDir()
	// On a mount of its own, the promises of other tests do not count.
	if err := unix.Mount("none", dir, "tmpfs", 0, ""); err != nil {
		t.Skip("cannot mount: ", err)
	}
	t.Cleanup(func() { check(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	var promises []Promise
	for i, folder := range []string{dir + "/a", dir + "/b/c", dir} {
		check(t, OS.MakeFolder(folder))
		p, err := OS.Promise(folder, 1000<<i)
		check(t, err)
		defer p.Close()
		promises = append(promises, p)
	}
	same(t, "at first", []int64{promises[0].Others(), promises[1].Others(), promises[2].Others()},
		[]int64{6000, 5000, 3000})
	promises[1].Resize(500)
	same(t, "shrunk", promises[0].Others(), int64(4500))
	check(t, promises[2].Close())
	same(t, "closed", promises[0].Others(), int64(500))
}
