package partitioner_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"testing"

	"recorderd/internal/testutil/testenv"
	"recorderd/partitioner"
)

var pack = partitioner.Pack{
	Kind: partitioner.Body, Status: partitioner.OpenComplete, MajorVersion: 1, MinorVersion: 3, KAGSize: 1,
	ThisPartition: 5 << 32, PreviousPartition: 2, FooterPartition: 3, HeaderByteCount: 4, IndexByteCount: 5, IndexSID: 6,
	BodyOffset: 7 << 32, BodySID: 8, OperationalPattern: [16]byte{9}, EssenceContainers: [][16]byte{{10}, {11}},
}

func TestPartitionsLastTenSecondsAsAS07Asks(t *testing.T) {
	for _, rate := range [][3]int{{24000, 1001, 240}, {25, 1, 250}, {30000, 1001, 300}, {60000, 1001, 600}} {
		if got := partitioner.Frames(rate[0], rate[1]); got != rate[2] {
			t.Errorf("%d frames at %d/%d", got, rate[0], rate[1])
		}
	}
}

func TestFFmpegsPacksAreReadAndWrittenAgainToTheByte(t *testing.T) {
	path := t.TempDir() + "/ffmpeg.mxf"
	testenv.Run(t, "ffmpeg", "-f", "lavfi", "-i", "testsrc=d=0.2:r=25", "-pix_fmt", "yuv420p", path)
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rip, _, err := partitioner.ReadRIP(bytes.NewReader(file), int64(len(file)))
	if err != nil || len(rip) < 2 {
		t.Fatal(rip, err)
	}
	for _, entry := range rip {
		p, _, err := partitioner.ParsePack(file[entry.Offset:])
		if err != nil || p.ThisPartition != entry.Offset || p.BodySID != entry.BodySID ||
			!bytes.HasPrefix(file[entry.Offset:], p.Append(nil)) {
			t.Errorf("at %d: %+v, %v", entry.Offset, p, err)
		}
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	b := pack.Append(nil)
	if got, rest, err := partitioner.ParsePack(b); err != nil || len(rest) > 0 || len(b) != pack.Size() ||
		!reflect.DeepEqual(got, pack) {
		t.Fatalf("%+v, %v", got, err)
	}
	for n := range b {
		if _, _, err := partitioner.ParsePack(b[:n]); !errors.Is(err, partitioner.ErrMalformed) {
			t.Errorf("%d bytes: %v", n, err)
		}
	}
}

func FuzzParsePack(f *testing.F) {
	f.Add(pack.Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		if p, _, err := partitioner.ParsePack(b); err == nil {
			if again, _, err := partitioner.ParsePack(p.Append(nil)); err != nil || !reflect.DeepEqual(p, again) {
				t.Fatalf("%+v comes back as %+v, %v", p, again, err)
			}
		}
	})
}

func FuzzReadRIP(f *testing.F) {
	f.Add(partitioner.RIP{{}, {BodySID: 1, Offset: 5 << 32}}.Append([]byte("file")))
	read := func(b []byte) (partitioner.RIP, error) {
		rip, _, err := partitioner.ReadRIP(bytes.NewReader(b), int64(len(b)))
		return rip, err
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if rip, err := read(b); err == nil {
			if again, err := read(rip.Append(nil)); err != nil || !slices.Equal(rip, again) {
				t.Fatalf("%v comes back as %v, %v", rip, again, err)
			}
		}
	})
}

func ExampleReadRIP() {
	file := partitioner.RIP{{Offset: 0}, {BodySID: 1, Offset: 4096}}.Append(make([]byte, 8192))
	rip, offset, err := partitioner.ReadRIP(bytes.NewReader(file), int64(len(file)))
	fmt.Println(rip, offset, err)
	// Output: [{0 0} {1 4096}] 8192 <nil>
}
