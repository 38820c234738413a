package main

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
)

// TestThePackage unpacks the .deb into a folder, since a test must not install it.
func TestThePackage(t *testing.T) {
	testenv.Need(t, "make", "dpkg-deb", "systemd-analyze", "man", "bash")
	top := testenv.Root()
	root := t.TempDir()
	testenv.Run(t, "make", "-C", top, "deb")
	debs, _ := filepath.Glob(top + "/dist/" + strings.Join(strings.Fields(succeeds(t, "--version")), "_") + "_*.deb")
	testenv.Run(t, "dpkg-deb", "--raw-extract", debs[0], root)
	quiet := func(program string, args ...string) string {
		t.Helper()
		var warnings strings.Builder
		cmd := exec.Command(program, args...)
		cmd.Dir = root
		cmd.Stderr = &warnings
		out, err := cmd.Output()
		if err != nil || warnings.Len() > 0 {
			t.Errorf("%s: %v\n%s", program, err, &warnings)
		}
		return string(out)
	}
	binary := root + "/usr/bin/recorderd"
	quiet(
		binary,
		"record",
		"--config",
		"etc/recorderd/recorder.toml",
		"--source",
		scenario(t, "frames = 3"),
		"--output",
		"a.mxf",
	)
	succeeds(t, "verify", root+"/a.mxf")

	for _, name := range []string{"/recorderd.service", "/recorderd-worker.service"} {
		unit := strings.ReplaceAll(slurp(t, root+"/lib/systemd/system"+name), "/usr/bin/recorderd", binary)
		quiet("systemd-analyze", "verify", "--man=no", put(t, root+name, unit))
	}
	contains(t, slurp(t, root+"/usr/share/recorderd/profiles/example.toml"), "[[file]]")
	contains(t, quiet("man", "--warnings", "-l", "usr/share/man/man1/recorderd.1.gz"), "ctl start", "--audio-channels")
	completed := quiet("bash", "-c", `. usr/share/bash-completion/completions/recorderd
		COMP_WORDS=(recorderd ctl sta) COMP_CWORD=2; _recorderd "$0"; echo "${COMPREPLY[@]}"`, binary)
	if completed != "start status\n" {
		t.Errorf("completed to %q", completed)
	}
}
