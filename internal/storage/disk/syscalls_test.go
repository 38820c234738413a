package disk

import (
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
)

// traced runs work in a child under strace, with its folder, and returns the calls. That folder is DIR in them.
func traced(t *testing.T, work func(dir string), options ...string) string {
	const folderVariable = "RECORDERD_TEST_TRACED"
	if dir := os.Getenv(folderVariable); dir != "" {
		work(dir)
		t.SkipNow() // the parent looks at the calls
	}
	testenv.Need(t, "strace")
	dir := t.TempDir()
	log := t.TempDir() + "/calls"
	t.Setenv(folderVariable, dir)
	options = append(options, "-f", "-y", "-s0", "-o", log, os.Args[0], "-test.run=^"+t.Name()+"$")
	testenv.Run(t, "strace", options...)
	calls, err := os.ReadFile(log)
	check(t, err)
	return strings.ReplaceAll(string(calls), dir, "DIR")
}

func inOrder(t *testing.T, calls string, patterns ...string) {
	t.Helper()
	rest := calls
	for _, pattern := range patterns {
		found := regexp.MustCompile(pattern).FindStringIndex(rest)
		if found == nil {
			t.Fatalf("no %s in its place in\n%s", pattern, calls)
		}
		rest = rest[found[1]:]
	}
}

func TestAFileIsLockedWrittenDirectlyAndSyncedThroughOneDescriptor(t *testing.T) {
	calls := traced(t, func(dir string) {
		f := create(t, dir+"/a")
		_, frameErr := f.WriteAt(Aligned(minDirect), 0)
		_, packErr := f.WriteAt([]byte("pack"), minDirect)
		check(t, errors.Join(frameErr, packErr, f.Sync(), OS.Rename(dir+"/a", dir+"/b", false)))
	}, "-e", "trace=openat,flock,fcntl,pwrite64,fsync,fdatasync,renameat2")
	inOrder(t, calls,
		`"DIR/a", .*O_EXCL`,
		`flock\(\d+<DIR/a>, LOCK_EX`,
		`fsync\(\d+<DIR>`,
		`<DIR/a>, F_SETFL, \S*O_DIRECT`,
		`pwrite64\(\d+<DIR/a>, \S+ 65536`,
		`<DIR/a>, F_SETFL, O_RDONLY[ )]`,
		`pwrite64\(\d+<DIR/a>, \S+ 4,`,
		`fdatasync\(\d+<DIR/a>`,
		`"DIR/b", RENAME_NOREPLACE`,
		`fsync\(\d+<DIR>`,
	)
	same(t, "opens", len(regexp.MustCompile(`openat\(.*"DIR/a"`).FindAllString(calls, -1)), 1)
}

func TestAFileIsOpenedWithoutWhatTheCacheHasOfIt(t *testing.T) {
	calls := traced(t, func(dir string) {
		check(t, os.WriteFile(dir+"/a", nil, 0o666))
		f, err := OS.OpenToRead(dir + "/a")
		check(t, err)
		check(t, f.Close())
	}, "-e", "trace=openat,/fadvise")
	inOrder(t, calls, `"DIR/a", O_RDONLY`, `<DIR/a>, 0, 0, POSIX_FADV_DONTNEED`)
}

func TestARenameWithoutFlagsReplacesNothing(t *testing.T) {
	calls := traced(t, func(dir string) {
		create(t, dir+"/a")
		create(t, dir+"/b")
		same(t, "refused", errors.Is(OS.Rename(dir+"/a", dir+"/b", false), fs.ErrExist), true)
	}, "-e", "trace=renameat2", "-e", "inject=renameat2:error=EINVAL")
	inOrder(t, calls, "INJECTED")
}

func TestAFallocateThatReservesNothingIsNotBelieved(t *testing.T) {
	calls := traced(t, func(dir string) {
		f := create(t, dir+"/a")
		free, err := OS.Free(dir)
		check(t, errors.Join(err, f.Reserve(1<<20)))
		size, err := f.Size()
		check(t, err)
		same(t, "size", size, int64(0))
		same(t, "full", IsFull(f.Reserve(2*free+1<<30)), true)
	}, "-e", "trace=fallocate", "-e", "inject=fallocate:retval=0")
	inOrder(t, calls, "INJECTED")
}

func TestReserveFindsASizeLimitThatOnlyAWriteShows(t *testing.T) {
	calls := traced(t, func(dir string) {
		err := create(t, dir+"/a").Reserve(1 << 20)
		same(t, "too large, and not full", []bool{IsTooLarge(err), IsFull(err)}, []bool{true, false})
	}, "-e", "trace=fallocate,pwrite64", "-e", "inject=fallocate:error=EOPNOTSUPP", "-e", "inject=pwrite64:error=EFBIG")
	inOrder(t, calls, "EFBIG")
}

func TestAProbeThatIsLeftBehindIsRecognised(t *testing.T) {
	calls := traced(t, func(dir string) {
		f := create(t, dir+"/a")
		check(t, f.Reserve(1<<20))
		same(t, "probe", []bool{EndsInProbe(f, 1<<20), EndsInProbe(f, 1<<19)}, []bool{true, false})
	}, "-e", "trace=fallocate,ftruncate", "-e", "inject=fallocate,ftruncate:retval=0")
	inOrder(t, calls, "ftruncate")
}

func TestASmallFileIsSyncedBeforeItGetsItsName(t *testing.T) {
	calls := traced(t, func(dir string) { check(t, WriteFile(OS, dir+"/a", []byte("report"))) },
		"-e", "trace=pwrite64,fdatasync,renameat2")
	inOrder(t, calls, `pwrite64\(\d+<DIR/a.tmp>`, `fdatasync\(\d+<DIR/a.tmp>`, `renameat2\(`)
}
