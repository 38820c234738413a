// Package crc32c computes the checksum of AS-07 §6.7.2.2, which every byte of a recording goes through.
package crc32c

import "github.com/klauspost/crc32"

var table = crc32.MakeTable(crc32.Castagnoli)

// Update continues a checksum over b; it starts from 0.
func Update(crc uint32, b []byte) uint32 {
	crc, b = updateWide(crc, b)
	return crc32.Update(crc, table, b)
}
