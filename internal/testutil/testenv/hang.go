package testenv

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// Hang puts a file at path that blocks whoever opens it, as one on a share that hangs does, until release is called.
// It uses a lease, which the kernel ends 45 s after the first open.
func Hang(t testing.TB, path, content string) (release func()) {
	t.Helper()
	Check(t, os.WriteFile(path+".new", []byte(content), 0o600))
	f, err := os.Open(path + ".new")
	Check(t, err)
	release = func() { f.Close() }
	t.Cleanup(release)
	Eventually(t, "a lease", func() bool { // a process that another test is starting may still have the file open
		_, err = unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_WRLCK)
		return err != unix.EAGAIN //nolint:errorlint // it is a bare errno
	})
	if err != nil {
		Missing(t, "a file system with leases")
	}
	Check(t, os.Rename(path+".new", path))
	return release
}
