package matroska

import "sync"

// sliceCRCTable is for the polynomial 0x104c11db7, with the high bit first (RFC 9043 §4.9.3).
var sliceCRCTable = sync.OnceValue(func() (table [256]uint32) {
	for i := range table {
		sum := uint32(i) << 24
		for range 8 {
			sum = sum<<1 ^ sum>>31*0x04c11db7
		}
		table[i] = sum
	}
	return table
})

// DamagedSlice returns where an FFV1 picture's last damaged slice begins, or -1 if each passes its CRC.
// If a slice's size is damaged, it returns the place of that size.
func DamagedSlice(picture []byte) int {
	const footer = 8 // the slice's size, its error status and its CRC (RFC 9043 §4.9)
	table := sliceCRCTable()
	for end := len(picture); end > 0; {
		if end < footer {
			return 0
		}
		start := end - footer - int(be.Uint32(picture[end-footer:])>>8)
		if start < 0 {
			return end - footer
		}
		var sum uint32
		for _, b := range picture[start:end] {
			sum = sum<<8 ^ table[byte(sum>>24)^b]
		}
		if sum != 0 {
			return start
		}
		end = start
	}
	return -1
}
