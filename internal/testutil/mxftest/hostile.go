package mxftest

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"recorderd/internal/format/mxf"
)

// FuzzSeeds returns the seeds of a fuzz target that reads whole files.
func FuzzSeeds(t testing.TB) (seeds [][]byte) {
	d := Tiny(t)
	d.Format.Channels = 0
	plain := TakeApart(t, Record(t, d, 3))
	plain.Plain()
	d = WithAllExtras(t, Tiny(t))
	d.Format.Channels = 2
	full := TakeApart(t, Record(t, d, 3))
	whole := full.Bytes()
	for _, m := range []*Model{plain, full} {
		m.Partitions[0].Room = 0
		m.Footer().HasMetadata = false
		seeds = append(seeds, m.Bytes())
		m.NoRIP = true
		m.BER = true
		seeds = append(seeds, m.Bytes())
	}
	for seed := range uint64(16) {
		seeds = append(seeds, Scramble(t, whole, seed))
	}
	return seeds
}

// Scramble gives some of a file's properties extreme values, and swaps classes
// and references, which changing bytes at random would seldom do.
func Scramble(t testing.TB, file []byte, seed uint64) []byte {
	m := TakeApart(t, file)
	random := rand.New(rand.NewPCG(seed, 0))
	sets := m.Preface.Tree()
	for range 1 + random.IntN(60) {
		s := sets[random.IntN(len(sets))]
		other := sets[random.IntN(len(sets))]
		item := &s.Items[random.IntN(len(s.Items))]
		size := len(item.Value)
		switch choice := random.IntN(12); {
		case size == 0 || item.Property == mxf.InstanceUID:
		case choice == 0:
			s.Key = other.Key
		case choice == 1:
			item.Value = item.Value[:random.IntN(size)]
		case choice == 2 && size >= 16:
			copy(item.Value[size-16:], other.Bytes(mxf.InstanceUID))
		case size <= 8:
			item.Value = bytes.Repeat([]byte{[]byte{0, 0xff}[choice%2]}, size)
			item.Value[random.IntN(size)] ^= []byte{0, 1, 0x80}[choice%3]
		}
	}
	return m.Bytes()
}
