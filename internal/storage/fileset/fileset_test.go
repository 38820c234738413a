package fileset_test

import (
	"errors"
	"os"
	"testing"
	"time"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/testutil/testenv"
)

func TestTheNamesOfARecordingsFiles(t *testing.T) {
	const master = "/tapes/A.17.MXF"
	testenv.Same(t, "names", []string{
		fileset.Journal(master), fileset.Report(master), fileset.HTMLReport(master), fileset.SHA256(master),
		fileset.Continuation(master, 2), fileset.Compressed(master, "ffv1"),
	}, []string{
		"/tapes/A.17.MXF.part.journal", "/tapes/A.17.report.json", "/tapes/A.17.report.html", "/tapes/A.17.MXF.sha256",
		"/tapes/A.17-2.MXF", "/tapes/A.17.ffv1.mxf",
	})
}

// freeSpace is the real disk with a fixed amount of free space.
type freeSpace struct {
	disk.FS
	free int64
}

func (f freeSpace) Free(string) (int64, error) { return f.free, nil }

// Other tests may have promises on the same disk, so these amounts dwarf theirs.
// They are on a disk of their own, where nothing is recorded, so that they refuse nobody.
func TestTwoFoldersOfOneDiskShareItsSpace(t *testing.T) {
	const terabyte = 1 << 40
	dir, err := os.MkdirTemp("/dev/shm", "fileset")
	if err != nil {
		t.Skip("there is no /dev/shm")
	}
	defer os.RemoveAll(dir)
	testenv.Check(t, os.Mkdir(dir+"/other", 0o777))
	files := freeSpace{disk.OS, 10 * terabyte}
	first := fileset.NewSpace(files, dir+"/a.mxf")
	defer first.Release()
	second := fileset.NewSpace(files, dir+"/other/b.mxf")
	defer second.Release()
	refused := func(s *fileset.Space, terabytes int64) bool {
		return errors.Is(s.Ask(terabytes*terabyte, time.Hour), fileset.ErrNoSpace)
	}
	testenv.Same(t, "7 and 7 of 10", []bool{refused(first, 7), refused(second, 7)}, []bool{false, true})
	testenv.Same(t, "a refusal promises nothing", refused(first, 9), false)
	first.Shrink(2 * terabyte)
	testenv.Same(t, "after shrinking", refused(second, 7), false)
	second.Release()
	testenv.Same(t, "after a release", refused(first, 9), false)
}
