package fileset_test

import (
	"errors"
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

// A promise writes nothing. These are made on /proc, where they cannot refuse another test's recording.
func TestTwoFoldersOfOneDiskShareItsSpace(t *testing.T) {
	const terabyte = 1 << 40
	files := freeSpace{disk.OS, 10 * terabyte}
	first := fileset.NewSpace(files, "/proc/a.mxf")
	defer first.Release()
	second := fileset.NewSpace(files, "/proc/self/b.mxf")
	defer second.Release()
	refused := func(s *fileset.Space, terabytes int64) bool {
		return errors.Is(s.Ask(terabytes*terabyte, time.Hour), fileset.ErrNoSpace)
	}
	testenv.Same(t, "7 and 7 of 10", []bool{refused(first, 7), refused(second, 7)}, []bool{false, true})
	testenv.Same(t, "a refusal promises nothing", refused(first, 9), false)
	first.Resize(2 * terabyte)
	testenv.Same(t, "after shrinking", refused(second, 7), false)
	second.Release()
	testenv.Same(t, "after a release", refused(first, 9), false)
}
