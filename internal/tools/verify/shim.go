package verify

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

const minHeaderRoom = 8 << 10

func (c *checker) checkShim() {
	if !c.result.AS07 {
		c.addForSet(notAS07, c.preface, "this is %s MXF with no AS-07 metadata, so only the rules of MXF itself were checked",
			cmp.Or(mxf.PatternName(c.preface.Label(mxf.OperationalPattern)), "plain"))
		return
	}
	if h := c.Header; h != nil && !c.open {
		if !h.Closed() || !h.Complete() {
			c.add(closedHeader, h.Offset, "the header partition is not closed and complete")
		}
		if room := h.Metadata.Length - h.Sets.Length; room < minHeaderRoom {
			c.add(headerRoom, h.Sets.End(), "the header has room for only %d more bytes of metadata", room)
		}
	}
	for _, p := range c.Partitions {
		if p.KAGSize != 1 {
			c.add(kagSize, p.Offset, "the KAG size is %d, not 1", p.KAGSize)
		}
	}
	const external = 0x02
	label := c.preface.Label(mxf.OperationalPattern)
	if name := mxf.PatternName(label); name != "OP1a" && name != "OP1b" || label[14]&external != 0 {
		c.addForSet(shimPattern, c.preface, "the shim allows only OP1a and OP1b with internal essence, not %s", label)
	}
	c.checkDescriptive()
	if c.main == nil ||
		!slices.ContainsFunc(c.main.Essence, func(t *mxfread.Track) bool { return t.Kind == mxfread.Picture }) {
		c.addForSet(shimPicture, c.preface, "there is no picture track")
		return
	}
	if subDescriptor(c.main.Package.Ref(mxf.Descriptor), mxf.ContainerConstraintsSubDescriptor) == nil {
		c.addForSet(constraints, c.main.Package, "the file package's descriptor has no ContainerConstraintsSubDescriptor")
	}
	for _, t := range c.main.Essence {
		if _, frames := mxf.Mapping(t.Descriptor.Label(mxf.EssenceContainer)); !frames {
			c.addForSet(frameWrapping, t.Set, "track %d is not frame-wrapped", t.ID)
		}
		switch t.Kind {
		case mxfread.Picture:
			c.checkPicture(t)
		case mxfread.Sound:
			c.checkAudio(t)
		}
	}
	c.checkTimecodeTracks()
}

// subDescriptor returns nil if d has none of the class.
func subDescriptor(d *mxf.Set, c *mxf.Class) *mxf.Set {
	for _, s := range d.Refs(mxf.SubDescriptors) {
		if s.Is(c) {
			return s
		}
	}
	return nil
}

// shimRates are the frame rates of each raster in appendix J.
var shimRates = map[string]string{
	"486i": "30 29.97", "486p": "60 59.94 30 29.97 24 23.98", "576i": "25", "576p": "50 25",
	"720p": "60 59.94 50 30 29.97 25 24 23.98", "1080i": "30 29.97 25", "1080p": "60 59.94 50 30 29.97 25 24 23.98",
}

func (c *checker) checkPicture(t *mxfread.Track) {
	d := t.Descriptor
	raster := mxfread.Raster(d)
	rate := mxfread.RateName(t.Set)
	if !slices.Contains(strings.Fields(shimRates[raster]), rate) {
		c.addForSet(shimPicture, d, "the shim has no picture format %s%s", raster, rate)
	}
	if depth := d.Int(mxf.ComponentDepth); !d.Is(mxf.RGBADescriptor) && !slices.Contains([]int64{8, 10, 12, 16}, depth) {
		c.addForSet(shimPicture, d, "the shim needs RGBA, or CDCI of 8, 10, 12 or 16 bits, not of %d", depth)
	}
	wrapping := mxf.JPEG2000P1Container
	if mxfread.Interlaced(d) {
		wrapping = mxf.JPEG2000I2Container
	}
	layout := subDescriptor(d, mxf.JPEG2000SubDescriptor).Has(mxf.J2CLayout)
	switch label := d.Label(mxf.EssenceContainer); {
	case label.HasPrefix(mxf.FFV1Container, 14):
		c.addForSet(outsideShim, d, "FFV1 is mapped as RDD 48 amendment 1 says, "+
			"but the Baseband Shim of 2017 has only uncompressed and JPEG 2000 pictures")
	case label.HasPrefix(mxf.UncompressedContainer, 14) && !layout, label.Is(wrapping) && layout:
	default:
		c.addForSet(shimPicture, d,
			"the shim needs uncompressed pictures, or JPEG 2000 as P1 or I2 with a J2CLayout, not the container %s", label)
	}
	if !d.Has(mxf.ActiveFormatDescriptor) &&
		!slices.ContainsFunc(c.main.Essence, func(t *mxfread.Track) bool { return t.Descriptor.Is(mxf.ANCDescriptor) }) {
		c.addForSet(activeFormat, d, "there is no AFD in the descriptor, and no ancillary track to carry one")
	}
}

func (c *checker) checkAudio(t *mxfread.Track) {
	d := t.Descriptor
	num, den := d.Rational(mxf.AudioSamplingRate)
	family := fmt.Sprintf("%g Hz and %d bits", float64(num)/float64(den), d.Int(mxf.QuantizationBits))
	if !slices.Contains([]string{"48000 Hz and 16 bits", "48000 Hz and 24 bits", "96000 Hz and 24 bits"}, family) {
		c.addForSet(shimAudio, d, "the shim has no audio of %s", family)
	}
	if n := d.Int(mxf.ChannelCount); n < 1 || n > 2 || !d.Label(mxf.EssenceContainer).Is(mxf.BWFContainer) {
		c.addForSet(shimAudio, d, "track %d is not mono or a stereo pair in a frame-wrapped BWF container", t.ID)
	}
}

func (c *checker) checkTimecodeTracks() {
	master := mxfread.Master(c.main.Tracks)
	rate := rateOf(c.main.Essence[0].Set, mxf.EditRate)
	clock, counts := master.Clock()
	switch {
	case !counts || master.Number != 1 || len(master.Components) != 1:
		c.addForSet(masterTrack, c.main.Package, "the file package has no unbroken timecode track with the number 1")
	case rate != nil:
		fps, _ := rate.Float64()
		if !sameRate(rate, rateOf(master.Set, mxf.EditRate)) || float64(clock.Base) != math.Round(fps) ||
			clock.Drop && rate.IsInt() {
			c.addForSet(masterTrack, master.Set, "the master timecode does not count at the picture's rate")
		}
	}
	for _, p := range c.Packages(mxf.MaterialPackage) {
		if _, counts := mxfread.Master(c.tracks[p]).Clock(); !counts {
			c.addForSet(masterTrack, p, "the material package has no timecode track")
		}
	}
	for _, k := range c.containers {
		if t := mxfread.Master(k.Tracks); k != c.main && t != nil && t.Number == 1 {
			c.addForSet(masterTrack, t.Set, "only the package of the picture may have the master timecode")
		}
	}
	for _, t := range c.main.Tracks {
		if t.Kind == mxfread.Timecode &&
			(!t.Descriptor.Is(mxf.DateTimeDescriptor) || subDescriptor(t.Descriptor, mxf.TimecodeLabelSubDescriptor) == nil) {
			c.addForSet(timecodeLabels, t.Set, "the timecode track %d has no DateTimeDescriptor with a label subdescriptor",
				t.ID)
		}
	}
}
