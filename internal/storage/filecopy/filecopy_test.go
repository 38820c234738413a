package filecopy

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"recorderd/internal/testutil/testenv"
)

func create(t *testing.T) *os.File {
	f, err := os.Create(t.TempDir() + "/copy")
	testenv.Check(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func TestTheSumsAreThoseOfTheBytes(t *testing.T) {
	data := make([]byte, stretchSize+12345)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data)
	for _, size := range []int{0, 1, len(data)} {
		f := create(t)
		w := NewWriter(f, true)
		for part := range slices.Chunk(data[:size], 3<<20) {
			_, err := w.Write(part)
			testenv.Check(t, err)
		}
		got, err := w.Finish()
		testenv.Check(t, err)
		want := Sums{fmt.Sprintf("%x", md5.Sum(data[:size])), fmt.Sprintf("%x", sha256.Sum256(data[:size])), int64(size)}
		testenv.Same(t, "written", got, want)
		got, err = Sum(t.Context(), f.Name(), true, nil)
		testenv.Check(t, err)
		testenv.Same(t, "read", got, want)
	}
}

func TestAFileThatReadsBackOtherwiseIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(*os.File) error{
		"a changed byte": func(f *os.File) error {
			_, err := f.WriteAt([]byte("y"), 500)
			return err
		},
		"a lost end": func(f *os.File) error { return f.Truncate(999) },
	} {
		f := create(t)
		w := NewWriter(f, false)
		_, err := w.Write(bytes.Repeat([]byte("x"), 1000))
		testenv.Check(t, errors.Join(err, spoil(f)))
		if _, err := w.Finish(); !errors.Is(err, ErrDiffers) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
