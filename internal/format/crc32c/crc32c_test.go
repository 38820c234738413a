package crc32c

import (
	standard "hash/crc32"
	"math/rand/v2"
	"testing"

	"github.com/klauspost/crc32"
)

func TestEqualsTheStandardLibrarys(t *testing.T) {
	if got := Update(0, []byte("123456789")); got != 0xe3069283 {
		t.Errorf("the check value is %08x", got)
	}
	data := make([]byte, 1<<20)
	source := rand.NewChaCha8([32]byte{})
	_, _ = source.Read(data)
	random := rand.New(source)
	reference := standard.MakeTable(standard.Castagnoli)
	for size := range 6000 {
		if size%100 == 0 {
			size = random.IntN(len(data) - 64)
		}
		start := random.Uint32()
		b := data[random.IntN(64):][:size]
		if got, want := Update(start, b), standard.Update(start, reference, b); got != want {
			t.Fatalf("%d bytes from %08x: %08x, want %08x", size, start, got, want)
		}
	}
}

// BenchmarkCRC sets our folding beside the library that it falls back on.
func BenchmarkCRC(b *testing.B) {
	piece := make([]byte, 256<<10)
	for name, update := range map[string]func(uint32, []byte) uint32{
		"ours": Update, "library": func(crc uint32, p []byte) uint32 { return crc32.Update(crc, table, p) },
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(piece)))
			for b.Loop() {
				update(0, piece)
			}
		})
	}
}
