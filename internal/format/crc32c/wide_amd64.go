package crc32c

import (
	"github.com/klauspost/crc32"
	"golang.org/x/sys/cpu"
)

// block is what four AVX-512 registers hold.
const block = 256

var (
	hasWide = cpu.X86.HasAVX512F && cpu.X86.HasAVX512VPCLMULQDQ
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

// fold reduces whole blocks to one block that has the same remainder, and returns that remainder.
//
//go:noescape
func fold(register uint32, b []byte, shifts *[2]uint64) uint32

// updateWide adds the whole blocks of b to the checksum, if b is long enough. It returns the bytes that remain.
func updateWide(crc uint32, b []byte) (uint32, []byte) {
	if !hasWide || len(b) < 8*block {
		return crc, b
	}
	n := len(b) / block * block
	return ^fold(^crc, b[:n], &shifts), b[n:]
}
