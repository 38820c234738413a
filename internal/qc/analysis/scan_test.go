package analysis

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"recorderd/capture"
	"recorderd/internal/signal/pixels"
)

func randomPicture(f capture.Format, seed byte) []byte {
	picture := make([]byte, f.PictureBytes())
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(picture)
	return picture
}

func TestVectorCodeEqualsGo(t *testing.T) {
	if !canScan(capture.V210) {
		t.Skip("this processor has no AVX2")
	}
	for _, mode := range []string{"486i29.97", "576i25", "720p50", "1080i25"} {
		for _, p := range []capture.Pixels{capture.V210, capture.UYVY} {
			f := formatOf(t, mode, p, 0)
			random := rand.New(rand.NewPCG(3, 4))
			narrow := pixels.Draw(f, func(c, _, _ int) int { return 150 + 150*c + random.IntN(300) })
			vector := newScanner(f)
			plain := newScanner(f)
			plain.vector = false
			for i, picture := range [][]byte{
				randomPicture(f, 1), narrow, make([]byte, f.PictureBytes()), bytes.Repeat([]byte{0xff}, f.PictureBytes()),
			} {
				got := vector.newStats()
				want := plain.newStats()
				gotLuma := vector.newPlane()
				wantLuma := plain.newPlane()
				vector.measure(got, gotLuma, picture)
				plain.measure(want, wantLuma, picture)
				if n := gotLuma.width * gotLuma.rows; !bytes.Equal(gotLuma.samples[:n], wantLuma.samples[:n]) {
					t.Errorf("%s, picture %d: the 8-bit luma differs", f, i)
				}
				// Each signs in its own way, and must notice one bit.
				picture[len(picture)/2+random.IntN(1000)] ^= 1
				for s, before := range map[*scanner]*pictureStats{vector: got, plain: want} {
					after := s.newStats()
					s.measure(after, s.newPlane(), picture)
					if after.signature == before.signature {
						t.Errorf("%s, picture %d: the signature missed a bit (vector: %t)", f, i, s.vector)
					}
					before.signature = 0
				}
				if got.totals != want.totals || got.luma != want.luma || !slices.Equal(got.tiles, want.tiles) {
					t.Errorf("%s, picture %d: %+v, not %+v", f, i, got.totals, want.totals)
				}
			}
		}
	}
}

func TestVectorRowsEqualGo(t *testing.T) {
	if !canCompare() {
		t.Skip("this processor has no AVX2")
	}
	for _, mode := range []string{"486i29.97", "720p50", "1080i25"} {
		random := rand.New(rand.NewPCG(5, 6))
		for _, spread := range []int{1, 2, 50, 256} {
			c := newRowComparer(newScanner(formatOf(t, mode, capture.V210, 0)))
			for _, p := range []*plane{c.now, c.before} {
				for i := range p.samples {
					p.samples[i] = byte(255 - random.IntN(spread))
				}
			}
			c.compare()
			got := slices.Clone(c.sums)
			c.vector = false
			c.compare()
			if !slices.Equal(got, c.sums) {
				t.Errorf("%s, spread %d: row 10 is %+v, not %+v", mode, spread, got[10], c.sums[10])
			}
		}
	}
}
