package openjpeg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// ErrProfile reports a codestream that is damaged, or is not of the profile and the size that it should be.
var ErrProfile = errors.New("not a JPEG 2000 codestream of the reversible broadcast profile")

// Markers (ISO/IEC 15444-1 annex A).
const (
	markerSOC = 0xff4f
	markerSIZ = 0xff51
	markerCOD = 0xff52
	markerTLM = 0xff55
	markerQCD = 0xff5c
	markerCOM = 0xff64
	markerSOT = 0xff90
	markerSOD = 0xff93
	markerEOC = 0xffd9
)

const (
	// rsizReversibleLevel7 is the multi-tile reversible broadcast profile at the
	// one level with no limit on the bit rate, which lossless coding cannot promise to keep.
	rsizReversibleLevel7 = 0x0307
	rsizOffset           = 6
	maxLevels            = 5
)

var be = binary.BigEndian

func profileError(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrProfile, fmt.Sprintf(format, args...))
}

// Check tests the codestream at the start of b against the constraints of
// ISO/IEC 15444-1 amendment 3, in their form for one tile, and returns its size.
func (m Image) Check(b []byte) (int, error) {
	segments, at, err := mainHeader(b)
	if err != nil {
		return 0, err
	}
	if siz := segments[markerSIZ]; len(siz) < 2 || !bytes.Equal(siz[2:], m.siz()) || m.Bits < 8 || m.Bits > 12 {
		return 0, profileError("SIZ is not that of one %dx%d tile at the origin, with three unsigned %d-bit components",
			m.Width, m.Height, m.Bits)
	}
	if err := checkCOD(segments[markerCOD]); err != nil {
		return 0, err
	}
	if qcd := segments[markerQCD]; len(qcd) == 0 || qcd[0]&0x1f != 0 {
		return 0, profileError("QCD is missing, or quantizes")
	}
	lengths := tilePartLengths(segments[markerTLM])
	if len(lengths) != 3 {
		return 0, profileError("no TLM lists a tile-part for each component")
	}
	const head = 14 // SOT, and SOD at once: no other marker may be in a tile-part's header
	for i, length := range lengths {
		part := b[at:]
		if length < head || length > len(part) || be.Uint32(part) != markerSOT<<16|10 || be.Uint16(part[4:]) != 0 ||
			int(be.Uint32(part[6:])) != length || int(part[10]) != i || be.Uint16(part[12:]) != markerSOD {
			return 0, profileError("tile-part %d, at byte %d, is not as TLM says", i, at)
		}
		at += length
	}
	if len(b) < at+2 || be.Uint16(b[at:]) != markerEOC {
		return 0, profileError("no EOC at byte %d", at)
	}
	return at + 2, nil
}

// MainHeader returns the start of a codestream, up to its first tile-part.
func MainHeader(codestream []byte) ([]byte, error) {
	_, size, err := mainHeader(codestream)
	return codestream[:size], err
}

// mainHeader refuses RGN, POC and PPM, which the profile forbids, and whatever else Encode never writes.
func mainHeader(b []byte) (segments map[uint16][]byte, size int, err error) {
	if len(b) < 4 || be.Uint32(b) != markerSOC<<16|markerSIZ {
		return nil, 0, profileError("it does not begin with SOC and SIZ")
	}
	segments = map[uint16][]byte{}
	for at := 2; len(b) >= at+4; {
		marker := be.Uint16(b[at:])
		end := at + 2 + int(be.Uint16(b[at+2:]))
		switch marker {
		case markerSOT:
			return segments, at, nil
		case markerSIZ, markerCOD, markerQCD, markerTLM, markerCOM:
			if end >= at+4 && end <= len(b) && segments[marker] == nil {
				segments[marker] = b[at+4 : end]
				at = end
				continue
			}
		}
		return nil, 0, profileError("marker %04x at byte %d is forbidden, repeated or cut short", marker, at)
	}
	return nil, 0, profileError("the main header is cut short")
}

// siz is the SIZ segment that m needs, after Rsiz.
func (m Image) siz() (b []byte) {
	for _, n := range [...]int{m.Width, m.Height, 0, 0, m.Width, m.Height, 0, 0} {
		b = be.AppendUint32(b, uint32(n))
	}
	b = be.AppendUint16(b, 3)
	for c := range 3 {
		b = append(b, byte(m.Bits-1), byte(m.step(c)), 1)
	}
	return b
}

func checkCOD(cod []byte) error {
	const fixed = 10
	if len(cod) <= fixed {
		return profileError("COD is missing, or gives no precincts")
	}
	levels := int(cod[5])
	xcb := int(cod[6]) + 2
	ycb := int(cod[7]) + 2
	switch {
	case cod[1] != progressionCPRL:
		return profileError("the progression is not CPRL")
	case be.Uint16(cod[2:]) != 1:
		return profileError("there is not exactly one layer")
	case levels < 1 || levels > maxLevels:
		return profileError("%d decomposition levels", levels)
	case xcb < 5 || xcb > 7 || ycb < 5 || ycb > 6 || xcb+ycb > 12:
		return profileError("code-blocks of 2^%d by 2^%d", xcb, ycb)
	case cod[8] != 0:
		return profileError("code-block style %02x", cod[8])
	case cod[9] != 1:
		return profileError("the wavelet is not the reversible 5-3")
	case cod[0]&1 == 0 || !bytes.Equal(cod[fixed:], append([]byte{0x77}, bytes.Repeat([]byte{0x88}, levels)...)):
		return profileError("the precincts are not 128 square at the lowest resolution and 256 above it")
	}
	return nil
}

// tilePartLengths reads a TLM segment (§A.7.1).
func tilePartLengths(tlm []byte) (lengths []int) {
	if len(tlm) < 2 {
		return nil
	}
	index := int(tlm[1] >> 4 & 3)
	width := 2 << (tlm[1] >> 6 & 1)
	for b := tlm[2:]; len(b) >= index+width; b = b[index+width:] {
		length := 0
		for _, digit := range b[index : index+width] {
			length = length<<8 | int(digit)
		}
		lengths = append(lengths, length)
	}
	return lengths
}
