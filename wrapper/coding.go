package wrapper

import (
	"encoding/binary"
	"fmt"

	"recorderd/capture"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
)

// Coding says how the pictures are coded. This package stores what it is given and codes nothing.
type Coding struct {
	Codec Codec
	// Header is FFV1's configuration record, or the start of a JPEG 2000
	// codestream, with its SIZ, COD and QCD marker segments.
	Header []byte
}

func (c Coding) compressed() bool { return c.Codec != "" && c.Codec != Uncompressed }

// pictureLabels are the labels that follow from a coding and a format.
type pictureLabels struct {
	container, coding klv.UL // no coding label exists for uncompressed RGB
	element           byte
}

// rasterLabels holds bytes 15 and 16 of the ST 384 container labels.
var rasterLabels = map[string]uint16{
	"486i29.97": 0x0101, "576i25": 0x0105,
	"720p23.98": 0x0301, "720p24": 0x0305, "720p25": 0x0309, "720p29.97": 0x0311,
	"720p30": 0x0315, "720p50": 0x0319, "720p59.94": 0x0321, "720p60": 0x0325,
	"1080i25": 0x0229, "1080i29.97": 0x0239, "1080i30": 0x0249,
	"1080p23.98": 0x0201, "1080p24": 0x0211, "1080p25": 0x0221, "1080p29.97": 0x0231,
	"1080p30": 0x0241, "1080p50": 0x0251, "1080p59.94": 0x0259, "1080p60": 0x0261,
}

func (c Coding) labels(f capture.Format) (pictureLabels, error) {
	switch c.Codec {
	case "", Uncompressed:
		l := pictureLabels{container: mxf.UncompressedContainer, element: mxf.UncompressedElement}
		if f.Pixels == capture.R210 { // the named rasters are all 4:2:2
			return l, nil
		}
		if raster, named := rasterLabels[f.Mode.String()]; named {
			binary.BigEndian.PutUint16(l.container[14:], raster)
		}
		l.coding = mxf.V210Coding
		if f.Pixels == capture.UYVY {
			l.coding = mxf.UYVYCoding
		}
		return l, nil
	case FFV1:
		return pictureLabels{mxf.FFV1Container, mxf.FFV1v3Coding, mxf.FFV1Element}, nil
	case JPEG2000:
		siz := markerSegment(c.Header, markerSIZ)
		if len(siz) != sizFixed+3*3 || markerSegment(c.Header, markerCOD) == nil ||
			markerSegment(c.Header, markerQCD) == nil {
			return pictureLabels{}, fmt.Errorf("%w: the JPEG 2000 header lacks SIZ for three components, COD or QCD",
				ErrDescription)
		}
		l := pictureLabels{mxf.JPEG2000P1Container, mxf.JPEG2000Coding, mxf.JPEG2000Element}
		if f.Interlaced {
			l.container = mxf.JPEG2000I2Container
		}
		rsiz := binary.BigEndian.Uint16(siz)
		if rsiz != 0x0306 && rsiz != 0x0307 {
			return l, fmt.Errorf("%w: Rsiz %04x is not a reversible broadcast profile of JPEG 2000", ErrDescription, rsiz)
		}
		l.coding[15] = 0x10 | byte(rsiz)
		return l, nil
	}
	return pictureLabels{}, fmt.Errorf("%w: unknown codec %q; use uncompressed, ffv1 or j2k", ErrDescription, c.Codec)
}

// JPEG 2000 markers (ISO/IEC 15444-1 annex A).
const (
	markerSOC = 0xff4f
	markerSIZ = 0xff51
	markerCOD = 0xff52
	markerQCD = 0xff5c
	markerSOT = 0xff90
	sizFixed  = 36 // SIZ up to its list of components
)

// sizFields are the properties that mirror SIZ, in its order.
var sizFields = []*mxf.Property{
	mxf.Rsiz, mxf.Xsiz, mxf.Ysiz, mxf.XOsiz, mxf.YOsiz, mxf.XTsiz, mxf.YTsiz, mxf.XTOsiz, mxf.YTOsiz, mxf.Csiz,
}

// markerSegment returns the parameters of a marker segment in a main header, or nil.
func markerSegment(codestream []byte, marker uint16) []byte {
	for b := codestream[min(2, len(codestream)):]; len(b) >= 4; {
		found := binary.BigEndian.Uint16(b)
		end := 2 + int(binary.BigEndian.Uint16(b[2:]))
		if found == markerSOT || end < 4 || end > len(b) {
			break
		}
		if found == marker {
			return b[4:end]
		}
		b = b[end:]
	}
	return nil
}

// codingSubDescriptor describes compressed pictures; it is nil for the others.
func (h *header) codingSubDescriptor() *mxf.Set {
	switch c := h.Coding; c.Codec {
	case FFV1:
		return h.set(mxf.FFV1SubDescriptor, "ffv1").Put(mxf.FFV1InitializationMetadata, c.Header).
			PutBool(mxf.FFV1IdenticalGOP, true).PutInt(mxf.FFV1MaxGOP, 1).PutInt(mxf.FFV1Version, 3)
	case JPEG2000:
		s := h.set(mxf.JPEG2000SubDescriptor, "j2k")
		siz := markerSegment(c.Header, markerSIZ)
		for _, p := range sizFields {
			s.Put(p, siz[:p.Type.Size()])
			siz = siz[p.Type.Size():]
		}
		layout := make([]byte, 16)
		components := "YUV"
		if h.Format.Pixels == capture.R210 {
			components = "RGB"
		}
		for i := range components {
			layout[2*i] = components[i]
			layout[2*i+1] = siz[3*i] + 1
		}
		return s.Put(mxf.PictureComponentSizing, append(klv.AppendBatchHeader(nil, 3, 3), siz...)).
			Put(mxf.CodingStyleDefault, markerSegment(c.Header, markerCOD)).
			Put(mxf.QuantizationDefault, markerSegment(c.Header, markerQCD)).Put(mxf.J2CLayout, layout)
	}
	return nil
}

// codingOf is the inverse of codingSubDescriptor.
func codingOf(picture *mxf.Set) Coding {
	if s := picture.First(mxf.FFV1SubDescriptor); s != nil {
		return Coding{FFV1, s.Bytes(mxf.FFV1InitializationMetadata)}
	}
	s := picture.First(mxf.JPEG2000SubDescriptor)
	if s == nil {
		return Coding{Codec: Uncompressed}
	}
	var siz []byte
	for _, p := range sizFields {
		siz = append(siz, s.Bytes(p)...)
	}
	components, _ := klv.ParseBatch(s.Bytes(mxf.PictureComponentSizing), 3) // labels refuses a short SIZ
	be := binary.BigEndian
	b := be.AppendUint16(nil, markerSOC)
	add := func(marker uint16, parameters []byte) {
		b = append(be.AppendUint16(be.AppendUint16(b, marker), uint16(2+len(parameters))), parameters...)
	}
	add(markerSIZ, append(siz, components...))
	add(markerCOD, s.Bytes(mxf.CodingStyleDefault))
	add(markerQCD, s.Bytes(mxf.QuantizationDefault))
	return Coding{JPEG2000, b}
}
