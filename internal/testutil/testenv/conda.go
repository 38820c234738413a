package testenv

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// Conda returns the prefix of an environment with packages from conda-forge. It makes that once, in the user's cache.
// Without micromamba it skips the test, even under `make test`, which does not install it.
func Conda(t testing.TB, packages ...string) string {
	t.Helper()
	list := strings.Join(packages, " ")
	if _, err := exec.LookPath("micromamba"); err != nil {
		t.Skipf("micromamba is not on the PATH, so conda-forge's %s is not tested", list)
	}
	cache, err := os.UserCacheDir()
	Check(t, err)
	prefix := filepath.Join(cache, "recorderd", fmt.Sprintf("conda-%.6x", sha256.Sum256([]byte(list))))
	Check(t, os.MkdirAll(filepath.Dir(prefix), 0o755))

	// Tests of several packages run at once, and an environment cannot be moved after it is made.
	lock, err := os.Create(prefix + ".lock")
	Check(t, err)
	defer lock.Close()
	Check(t, syscall.Flock(int(lock.Fd()), syscall.LOCK_EX))
	complete := filepath.Join(prefix, "complete")
	if _, err := os.Stat(complete); err != nil {
		Check(t, os.RemoveAll(prefix))
		create := []string{"create", "--yes", "--prefix", prefix, "--override-channels", "--channel", "conda-forge"}
		Run(t, "micromamba", append(create, packages...)...)
		Check(t, os.WriteFile(complete, nil, 0o644))
	}
	return prefix
}

// GStreamer is what a child process needs in order to load one installation of GStreamer.
type GStreamer struct {
	Version     string   // how its version begins, or "" for the system's
	LibraryDirs []string // for LD_LIBRARY_PATH
	Env         []string
}

// EachGStreamer runs a subtest for the system's GStreamer, and one for conda-forge's 1.28.
func EachGStreamer(t *testing.T, test func(t *testing.T, g GStreamer)) {
	t.Run("system", func(t *testing.T) { test(t, GStreamer{}) })
	t.Run("conda", func(t *testing.T) {
		prefix := Conda(t, "gstreamer=1.28", "gst-plugins-base", "gst-plugins-bad")
		test(t, GStreamer{Version: "1.28", LibraryDirs: []string{prefix + "/lib"}, Env: []string{
			"GST_PLUGIN_SYSTEM_PATH_1_0=" + prefix + "/lib/gstreamer-1.0",
			"GST_PLUGIN_SCANNER_1_0=" + prefix + "/libexec/gstreamer-1.0/gst-plugin-scanner",
			"GST_REGISTRY_1_0=" + prefix + "/registry.bin",
		}})
	})
}
