package crc32c

import "testing"

// A processor with AVX-512 would otherwise never run the AVX2 code.
func TestTheNarrowerFoldingEqualsTheStandardLibrarys(t *testing.T) {
	if !has256 {
		t.Skip("this processor has no 256-bit carry-less multiplication")
	}
	defer func(had bool) { has512 = had }(has512)
	has512 = false
	TestEqualsTheStandardLibrarys(t)
}
