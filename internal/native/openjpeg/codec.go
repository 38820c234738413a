package openjpeg

import (
	"encoding/binary"
	"errors"
	"runtime"
	"unsafe"
)

// Image is the shape of a picture or a field: R, G and B, or else Y, Cb and Cr in 4:2:2.
type Image struct {
	Width, Height, Bits int
	RGB                 bool
}

func (m Image) step(component int) int {
	if component > 0 && !m.RGB {
		return 2
	}
	return 1
}

// Rows is called for each row of each component, to fill it or to take it.
type Rows func(component, y int, samples []int32)

func (m Image) visit(image *cImage, rows Rows) {
	for c, component := range unsafe.Slice(image.Components, 3) {
		width := m.Width / m.step(c)
		samples := unsafe.Slice(component.Data, width*m.Height)
		for y := range m.Height {
			rows(c, y, samples[y*width:][:width])
		}
	}
}

// parameters meets the constraints of the profile one by one, since OpenJPEG has no switch for it.
func (m Image) parameters() *cEncoderParameters {
	const precinctsGiven = 1
	p := &cEncoderParameters{}
	lib.encoderDefaults(p) // one tile at the origin, no region of interest, no progression change
	p.Layers = 1
	p.AllocateByRate = 1
	p.Irreversible = 0
	p.Resolutions = maxLevels + 1
	p.Progression = progressionCPRL
	p.BlockWidth = 64
	p.BlockHeight = 64
	p.BlockStyle = 0
	p.Style = precinctsGiven
	p.Precincts = p.Resolutions
	for i := range maxLevels { // from the highest resolution down
		p.PrecinctWidths[i] = 256
		p.PrecinctHeights[i] = 256
	}
	p.PrecinctWidths[maxLevels] = 128
	p.PrecinctHeights[maxLevels] = 128
	p.TileParts = 1
	p.TilePartsBy = 'C'
	p.Transform = 0
	if m.RGB {
		p.Transform = 1
	}
	return p
}

func (m Image) setOptions(codec uintptr) bool {
	options := []string{"TLM=YES"}
	if m.RGB { // the colour transform adds a bit, which OpenJPEG's step sizes do not allow for
		options = append(options, "GUARD_BITS=3")
	}
	var pinned runtime.Pinner
	defer pinned.Unpin()
	list := make([]*byte, len(options)+1)
	for i, option := range options {
		list[i] = &append([]byte(option), 0)[0]
		pinned.Pin(list[i])
	}
	return lib.setOptions(codec, &list[0]) != 0
}

func prepare(codec uintptr, threads int) {
	lib.setErrorHandler(codec, lib.fputs, lib.stderr)
	if threads > 1 {
		lib.setThreads(codec, int32(threads)) // a library built without threads ignores this
	}
}

// Encode appends the codestream of the image that rows supplies. Load must have succeeded.
func (m Image) Encode(b []byte, threads int, rows Rows) ([]byte, error) {
	var components [3]cComponentParameters
	for c := range components {
		components[c] = cComponentParameters{
			DX:        uint32(m.step(c)),
			DY:        1,
			Width:     uint32(m.Width / m.step(c)),
			Height:    uint32(m.Height),
			Precision: uint32(m.Bits),
		}
	}
	space := int32(spaceYCC)
	if m.RGB {
		space = spaceRGB
	}
	image := lib.createImage(3, &components[0], space)
	codec := lib.createCompress(codecJ2K)
	defer lib.destroyImage(image)
	defer lib.destroyCodec(codec)
	if image == nil || codec == 0 {
		return b, errors.New("OpenJPEG is out of memory")
	}
	image.X1 = uint32(m.Width)
	image.Y1 = uint32(m.Height)
	m.visit(image, rows)
	prepare(codec, threads)
	codestream, ok := withStream(b[len(b):], false, func(stream uintptr) bool {
		return lib.setupEncoder(codec, m.parameters(), image) != 0 && m.setOptions(codec) &&
			lib.start(codec, image, stream) != 0 && lib.encode(codec, stream) != 0 && lib.end(codec, stream) != 0
	})
	if !ok {
		return b, errors.New("OpenJPEG could not encode the picture")
	}
	if _, err := m.Check(codestream); err != nil {
		return b, err
	}
	binary.BigEndian.PutUint16(codestream[rsizOffset:], rsizReversibleLevel7)
	return append(b, codestream...), nil
}

// Decode gives rows the image that b begins with, and returns the rest of b. Load must have succeeded.
func (m Image) Decode(b []byte, threads int, rows Rows) (rest []byte, err error) {
	size, err := m.Check(b) // which also keeps a false SIZ from taking all memory
	if err != nil {
		return nil, err
	}
	codec := lib.createDecompress(codecJ2K)
	p := &cDecoderParameters{}
	defer lib.destroyCodec(codec)
	lib.decoderDefaults(p)
	var image *cImage
	_, ok := withStream(b[:size], true, func(stream uintptr) bool {
		if codec == 0 || lib.setupDecoder(codec, p) == 0 || lib.setStrict(codec, 1) == 0 {
			return false
		}
		prepare(codec, threads)
		return lib.readHeader(stream, codec, &image) != 0 && lib.decode(codec, stream, image) != 0
	})
	defer lib.destroyImage(image)
	if !ok || !m.matches(image) {
		return nil, errors.New("OpenJPEG could not decode the picture")
	}
	m.visit(image, rows)
	return b[size:], nil
}

func (m Image) matches(image *cImage) bool {
	for c, got := range unsafe.Slice(image.Components, image.Count) {
		if got.Data == nil || int(got.Width) != m.Width/m.step(c) || int(got.Height) != m.Height ||
			int(got.Precision) != m.Bits {
			return false
		}
	}
	return image.Count == 3
}
