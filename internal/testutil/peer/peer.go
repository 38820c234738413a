// Package peer lets tests of the signal decoders run other people's code: small
// C programs in testdata that call a library, and filters such as FFmpeg.
package peer

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
)

// Build compiles testdata/name.c with a library that pkg-config knows, and returns the program.
func Build(t testing.TB, name, library string) string {
	t.Helper()
	testenv.Need(t, "gcc", "pkg-config")
	flags, err := exec.CommandContext(t.Context(), "pkg-config", "--cflags", "--libs", library).Output()
	if err != nil {
		testenv.Missing(t, "development files of "+library)
	}
	program := filepath.Join(t.TempDir(), filepath.Base(name))
	args := []string{"-o", program, filepath.Join("testdata", name+".c")}
	args = append(args, strings.Fields(string(flags))...)
	testenv.Run(t, "gcc", args...)
	return program
}

// Pipe gives input to a program that must succeed, and returns its output.
func Pipe(t testing.TB, input []byte, program string, args ...string) []byte {
	t.Helper()
	testenv.Need(t, program)
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stdin = bytes.NewReader(input)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, &stderr)
	}
	return out
}
