package wrapper_test

import (
	"bytes"
	"io"
	"testing"
)

func TestSeekReachesAnyFrameFromAnyOther(t *testing.T) {
	_, dir := simulatedFolder(t)
	d := tiny(t)
	record(t, dir+"/a.mxf", d, 480) // two whole partitions
	r := open(t, dir+"/a.mxf")
	for _, c := range []struct {
		frames int64
		whence int
		want   int64
	}{{241, io.SeekStart, 241}, {-3, io.SeekCurrent, 239}, {0, io.SeekCurrent, 240}, {-1, io.SeekEnd, 479}, {0, 0, 0}} {
		at, err := r.Seek(c.frames, c.whence)
		check(t, err)
		f, err := r.Next()
		check(t, err)
		if at != c.want || !bytes.Equal(f.Picture.Bytes(), frameOf(d, c.want).Picture.Bytes()) {
			t.Errorf("%+v: at %d, or the picture is another's", c, at)
		}
	}
	_, err := r.Seek(0, io.SeekEnd)
	check(t, err)
	_, err = r.Next()
	same(t, "after the end", err, io.EOF)
	for _, outside := range []int64{-1, 481} {
		if _, err := r.Seek(outside, io.SeekStart); err == nil {
			t.Errorf("frame %d was found", outside)
		}
	}
}
