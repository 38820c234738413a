// Package fakedecklink gives tests the fake DeckLink driver of hack/fake-decklink.
// docs/fake-decklink.md lists its settings.
package fakedecklink

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/capture/fake"
	"recorderd/capture/feed"
	"recorderd/internal/testutil/testenv"
)

const (
	libraryName      = "libDeckLinkAPI.so"
	settingsVariable = "FAKE_DECKLINK"
)

// Library returns the path of the driver, which it builds if the user's cache lacks it.
func Library(t testing.TB) string {
	t.Helper()
	testenv.Need(t, "gcc")
	source := filepath.Join(testenv.Root(), "hack", "fake-decklink")
	cache, err := os.UserCacheDir()
	testenv.Check(t, err)
	dir := filepath.Join(cache, "recorderd", "fake-decklink-"+hashFiles(t, source))
	library := filepath.Join(dir, libraryName)
	if _, err := os.Stat(library); err == nil {
		return library
	}
	// Tests of several packages may build at once, so each builds apart and renames.
	testenv.Check(t, os.MkdirAll(dir, 0o755))
	work, err := os.MkdirTemp(dir, "work")
	testenv.Check(t, err)
	defer os.RemoveAll(work)
	testenv.Run(t, filepath.Join(source, "build"), work)
	testenv.Check(t, os.Rename(filepath.Join(work, libraryName), library))
	return library
}

func hashFiles(t testing.TB, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	testenv.Check(t, err)
	hash := sha256.New()
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		testenv.Check(t, err)
		hash.Write(text)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:8])
}

// Driver is the fake driver with its settings.
type Driver struct {
	// Library is the path to give to dlopen.
	Library string

	settings string
	log      string
}

// New returns a driver with settings such as "feed=PATH" and "busy=1". Of two with one key, the later wins.
func New(t testing.TB, settings ...string) *Driver {
	t.Helper()
	log := filepath.Join(t.TempDir(), "calls.log")
	return &Driver{Library: Library(t), settings: "log=" + log + "\n" + strings.Join(settings, "\n"), log: log}
}

// Env returns what a child process needs in its environment to find the driver.
// It searches libraryDirs after the driver's folder.
func (d *Driver) Env(libraryDirs ...string) []string {
	dirs := append([]string{filepath.Dir(d.Library)}, libraryDirs...)
	if inherited := os.Getenv("LD_LIBRARY_PATH"); inherited != "" {
		dirs = append(dirs, inherited)
	}
	return []string{"LD_LIBRARY_PATH=" + strings.Join(dirs, ":"), settingsVariable + "=" + d.settings}
}

// Use gives the settings to this process until the test ends. The driver reads them when its cards are next listed.
func (d *Driver) Use(t testing.TB) { t.Setenv(settingsVariable, d.settings) }

// Log returns the calls that programs have made so far, one on a line, such as "0 set vicn 16".
func (d *Driver) Log(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile(d.log)
	if !errors.Is(err, fs.ErrNotExist) {
		testenv.Check(t, err)
	}
	return string(text)
}

// WriteFeed writes scenarios, one after the other, to a feed that is removed when the test ends, and returns its path.
func WriteFeed(t testing.TB, scenarios ...fake.Scenario) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "tape.feed"))
	testenv.Check(t, err)
	defer file.Close()
	writer := feed.NewWriter(file, false)
	for _, scenario := range scenarios {
		if scenario.Frames == 0 {
			t.Fatal("a scenario without Frames would fill the disk")
		}
		scenario.Live = false
		source, err := fake.Open(t.Context(), scenario)
		testenv.Check(t, err)
		testenv.Check(t, errors.Join(writer.Copy(source), source.Close()))
	}
	return file.Name()
}
