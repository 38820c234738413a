package fixity

import (
	"crypto/md5"
	"fmt"
	"os"
	"testing"

	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
)

func TestOnlyAFileThatVerifiesGetsChecksums(t *testing.T) {
	b := mxftest.Record(t, mxftest.Describe(t, "486i29.97"), 2)
	good := mxftest.Put(t, "a.mxf", b)
	_, err := File(t.Context(), good, nil)
	testenv.Check(t, err)
	sum, _ := os.ReadFile(good + ".md5")
	testenv.Same(t, "sum", string(sum), fmt.Sprintf("%x  a.mxf\n", md5.Sum(b)))

	b[len(b)-500_000] ^= 1
	bad := mxftest.Put(t, "a.mxf", b)
	_, err = File(t.Context(), bad, nil)
	sum, _ = os.ReadFile(bad + ".md5")
	testenv.Same(t, "refused", []any{err != nil, len(sum)}, []any{true, 0})
}

func TestTheFileIsReadFromTheDiskAndNotTheCache(t *testing.T) {
	const pathVariable = "RECORDERD_TEST_TRACED"
	if path := os.Getenv(pathVariable); path != "" {
		_, err := File(t.Context(), path, nil)
		testenv.Check(t, err)
		return
	}
	testenv.Need(t, "strace")
	path := mxftest.Put(t, "a.mxf", mxftest.Record(t, mxftest.Tiny(t), 1))
	t.Setenv(pathVariable, path)
	log := t.TempDir() + "/calls"
	testenv.Run(t, "strace", "-f", "-o", log, "-P", path, "-e", "trace=/fadvise", os.Args[0], "-test.run="+t.Name())
	calls, _ := os.ReadFile(log)
	testenv.Contains(t, string(calls), ", 0, 0, POSIX_FADV_DONTNEED")
}
