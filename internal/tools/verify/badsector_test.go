package verify

import (
	"bytes"
	"slices"
	"syscall"
	"testing"

	"recorderd/internal/format/mxf"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
)

// badDisk fails each read that touches one byte.
type badDisk struct {
	*bytes.Reader
	at  int64
	err error
}

func (d badDisk) ReadAt(b []byte, offset int64) (int, error) {
	if offset <= d.at && d.at < offset+int64(len(b)) {
		return 0, d.err
	}
	return d.Reader.ReadAt(b, offset)
}

func TestABadSectorIsAFindingAndTheRestIsChecked(t *testing.T) {
	b := mxftest.Record(t, mxftest.Describe(t, "486i29.97"), 3)
	size := int64(len(b))
	first := int64(bytes.Index(b, mxf.SystemItemKey[:]))
	last := int64(bytes.LastIndex(b, mxf.SystemItemKey[:]))
	second := (first + last) / 2
	for at, damaged := range map[int64][]Run{0: {}, size - 1: {}, first + 9000: {{0, 1}}, second + 9000: {{1, 1}}} {
		r, err := Reader(t.Context(), badDisk{bytes.NewReader(b), at, syscall.EIO}, size, Options{})
		testenv.Check(t, err)
		named := slices.ContainsFunc(r.Findings, func(f Finding) bool {
			return f.Rule == "unreadable" && f.Offset == at/4096*4096
		})
		testenv.Same(t, "result", []any{r.OK, r.Summary, named, r.Damaged, r.Frames},
			[]any{false, "damaged", true, damaged, int64(3)})
	}
	if _, err := Reader(t.Context(), badDisk{bytes.NewReader(b), second, syscall.ESTALE}, size, Options{}); err == nil {
		t.Error("a share that has gone passes for a bad sector")
	}
}
