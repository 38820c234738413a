//go:build !amd64

package analysis

import "recorderd/capture"

func canScan(capture.Pixels) bool { return false }

func scanTiles(*totals, []uint32, capture.Pixels, []byte) {
	panic("analysis: no vector code for this processor")
}

func copyLuma(*plane, int, int, capture.Pixels, []byte) {
	panic("analysis: no vector code for this processor")
}

func canCompare() bool { return false }

func compareVectors(*rowSums, *byte, *byte, int, int) {
	panic("analysis: no vector code for this processor")
}
