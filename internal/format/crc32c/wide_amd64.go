package crc32c

import (
	"github.com/klauspost/cpuid/v2"
	"github.com/klauspost/crc32"
	"golang.org/x/sys/cpu"
)

// block is what four AVX-512 registers hold, or eight of AVX2.
const block = 256

var (
	has512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512VPCLMULQDQ
	has256 = cpu.X86.HasAVX2 && cpuid.CPU.Has(cpuid.VPCLMULQDQ)
	// shifts are the multipliers that move each half of a 128-bit lane forward by one block.
	shifts = [2]uint64{power(8*block + 32), power(8*block - 32)}
)

// power is x^n modulo the polynomial, bit-reversed into 33 bits.
func power(n int) uint64 {
	v := uint32(1 << 31)
	for range n {
		v = v>>1 ^ v&1*crc32.Castagnoli
	}
	return uint64(v) << 1
}

// fold512 reduces whole blocks to one block that has the same remainder, and returns that remainder.
//
//go:noescape
func fold512(register uint32, b []byte, shifts *[2]uint64) uint32

// fold256 does the same with AVX2. It reads ahead in order, which makes it over twice
// as fast as the library on a picture that a card has written and that is in no cache.
//
//go:noescape
func fold256(register uint32, b []byte, shifts *[2]uint64) uint32

// updateWide adds the whole blocks of b to the checksum, if b is long enough. It returns the bytes that remain.
func updateWide(crc uint32, b []byte) (uint32, []byte) {
	n := len(b) / block * block
	switch {
	case n < 8*block:
	case has512:
		return ^fold512(^crc, b[:n], &shifts), b[n:]
	case has256:
		return ^fold256(^crc, b[:n], &shifts), b[n:]
	}
	return crc, b
}
