package mxf

import (
	"hash/crc32"
	"math/rand/v2"
	"testing"
)

func TestCRCIsCastagnoliInPiecesOfAnySize(t *testing.T) {
	if got := CRC(0, []byte("123456789")); got != 0xe3069283 {
		t.Errorf("the check value is %08x", got)
	}
	b, source := make([]byte, 3<<20), rand.NewChaCha8([32]byte{})
	_, _ = source.Read(b)
	for random, i := rand.New(source), 0; i < 2000; i++ {
		piece, before := b[random.IntN(64):][:random.IntN(2<<random.IntN(21))], random.Uint32()
		if got, want := CRC(before, piece), crc32.Update(before, crc32.MakeTable(crc32.Castagnoli), piece); got != want {
			t.Fatalf("%d bytes after %08x give %08x, not %08x", len(piece), before, got, want)
		}
	}
}
