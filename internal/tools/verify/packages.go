package verify

import (
	"bytes"
	"math/big"
	"slices"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

// umidPrefix begins every UMID (ST 330).
const umidPrefix = "\x06\x0a\x2b\x34\x01\x01\x01"

type trackName struct {
	umid string
	id   int64
}

func (c *checker) checkPackages() {
	all := c.Packages(mxf.GenericPackage)
	byUID := map[string]*mxf.Set{}
	byName := map[trackName]*mxfread.Track{}
	for _, p := range all {
		umid := string(p.Bytes(mxf.PackageUID))
		if byUID[umid] != nil || !bytes.HasPrefix([]byte(umid), []byte(umidPrefix)) {
			c.addForSet(packages, p, "the PackageUID %.32x is no UMID, or not unique", umid)
		}
		byUID[umid] = p
		for _, t := range c.tracks[p] {
			name := trackName{umid, t.ID}
			if t.ID == 0 || byName[name] != nil {
				c.addForSet(tracks, t.Set, "the TrackID %d is zero, or not unique in its package", t.ID)
			}
			byName[name] = t
			c.checkSequence(t)
		}
		c.checkTracks(p)
	}
	topLevel := map[*mxf.Set]bool{}
	for _, p := range all {
		for _, t := range c.tracks[p] {
			for _, clip := range t.Components {
				source := byUID[string(clip.Bytes(mxf.SourcePackageID))]
				if source != nil && p.Is(mxf.MaterialPackage) {
					topLevel[source] = true
				}
				if clip.Is(mxf.SourceClip) && t.IsEssence() {
					c.checkClip(p, t, clip, source, byName)
				}
			}
		}
	}
	c.checkChains(all, byUID)
	c.checkPattern(len(topLevel))
	c.checkContainers()
}

func (c *checker) checkTracks(p *mxf.Set) {
	material := p.Is(mxf.MaterialPackage)
	timecodes := 0
	defaults := 0
	for _, t := range c.tracks[p] {
		if num, den := t.Rational(mxf.EditRate); t.Is(mxf.TimelineTrack) && (num <= 0 || den <= 0) {
			c.addForSet(tracks, t.Set, "track %d has the edit rate %d/%d", t.ID, num, den)
		}
		if origin := t.Int(mxf.Origin); material && origin != 0 && (t.IsEssence() || t.Kind == mxfread.Timecode) {
			c.addForSet(tracks, t.Set, "track %d of the material package has the origin %d, not 0", t.ID, origin)
		}
		if t.Kind != mxfread.Timecode {
			continue
		}
		timecodes++
		if t.Number == 1 {
			defaults++
		}
		if material && (timecodes > 1 || len(t.Components) != 1) {
			c.addForSet(tracks, t.Set, "a material package may have one timecode track, of one component")
		}
	}
	if timecodes > 1 && defaults != 1 {
		c.addForSet(tracks, p, "%d of a package's %d timecode tracks have the number 1; one must", defaults, timecodes)
	}
}

func (c *checker) checkSequence(t *mxfread.Track) {
	var sum int64
	timeline := t.Is(mxf.TimelineTrack)
	final := c.Source.Closed() && c.Source.Complete()
	for _, s := range t.Components {
		n := s.Int(mxf.Duration)
		sum += n
		_, counts := mxfread.ClockOf(s)
		switch {
		case s.Is(mxf.Filler) && (!timeline || n <= 0 && final):
			c.addForSet(sequence, s, "a Filler of track %d is empty, or not on a timeline", t.ID)
		case s.Class == nil, s.Is(mxf.Filler):
		case t.IsEssence() && !s.Is(mxf.SourceClip), t.Kind == mxfread.Timecode && !counts,
			t.Kind == mxfread.Descriptive && !s.Is(mxf.DMSegment) && !s.Is(mxf.DMSourceClip):
			c.addForSet(sequence, s, "the %s track %d cannot hold this %s", t.Kind, t.ID, nameOf(s))
		case !s.Label(mxf.DataDefinition).Is(t.Sequence.Label(mxf.DataDefinition)):
			c.addForSet(sequence, s, "a component of track %d has another data definition than its sequence", t.ID)
		case t.Is(mxf.StaticTrack) && s.Has(mxf.Duration):
			c.addForSet(sequence, s, "a component of the static track %d has a duration", t.ID)
		}
	}
	if timeline && final && t.Sequence != nil && (t.Duration < 0 || t.Duration != sum) {
		c.addForSet(sequence, t.Sequence, "track %d has the duration %d, and its components %d", t.ID, t.Duration, sum)
	}
}

// rateOf returns a rate, or nil if it is impossible.
func rateOf(s *mxf.Set, p *mxf.Property) *big.Rat {
	if num, den := s.Rational(p); num > 0 && den > 0 {
		return big.NewRat(int64(num), int64(den))
	}
	return nil
}

func sameRate(a, b *big.Rat) bool { return a != nil && b != nil && a.Cmp(b) == 0 }

func (c *checker) checkClip(p *mxf.Set, t *mxfread.Track, clip, source *mxf.Set, byName map[trackName]*mxfread.Track) {
	from := byName[trackName{string(clip.Bytes(mxf.SourcePackageID)), clip.Int(mxf.SourceTrackID)}]
	switch {
	case source == nil && !p.Is(mxf.MaterialPackage): // the chain ends, or goes on in another file
	case from == nil || from.Kind != t.Kind || !source.Is(mxf.SourcePackage):
		c.addForSet(sourceClip, clip, "the clip of track %d refers to no %s track of a source package", t.ID, t.Kind)
	case p.Is(mxf.MaterialPackage) && from.Duration >= 0 &&
		sameRate(rateOf(t.Set, mxf.EditRate), rateOf(from.Set, mxf.EditRate)) &&
		clip.Int(mxf.StartPosition)+clip.Int(mxf.Duration) > from.Duration:
		c.addForSet(sourceClip, clip, "the clip of track %d reaches past the %d edit units of its source",
			t.ID, from.Duration)
	}
}

// checkChains finds cycles of source packages. It repeatedly removes the packages that nothing refers to.
func (c *checker) checkChains(all []*mxf.Set, byUID map[string]*mxf.Set) {
	sources := map[*mxf.Set][]*mxf.Set{}
	users := map[*mxf.Set]int{}
	for _, p := range all {
		for _, t := range c.tracks[p] {
			for _, clip := range t.Components {
				if source := byUID[string(clip.Bytes(mxf.SourcePackageID))]; source != nil && t.IsEssence() {
					sources[p] = append(sources[p], source)
					users[source]++
				}
			}
		}
	}
	free := slices.DeleteFunc(slices.Clone(all), func(p *mxf.Set) bool { return users[p] > 0 })
	for i := 0; i < len(free); i++ {
		for _, source := range sources[free[i]] {
			users[source]--
			if users[source] == 0 {
				free = append(free, source)
			}
		}
	}
	if i := slices.IndexFunc(all, func(p *mxf.Set) bool { return users[p] > 0 }); i >= 0 {
		c.addForSet(sourceClip, all[i], "the chain of source packages runs in a circle")
	}
}

func (c *checker) checkPattern(topLevel int) {
	label := c.preface.Label(mxf.OperationalPattern)
	materials := len(c.Packages(mxf.MaterialPackage))
	switch name := mxf.PatternName(label); {
	case materials == 0:
		c.addForSet(packages, c.preface, "there is no material package")
	case name == "":
		c.addForSet(pattern, c.preface, "%s names no operational pattern", label)
	case name == "OP1a" && topLevel > 1,
		name == "OP1b" && topLevel < 2,
		label[12] <= 3 && (label[13] == 3) != (materials > 1):
		c.addForSet(pattern, c.preface, "%d material and %d top-level source packages are not %s", materials, topLevel, name)
	}
}

func (c *checker) checkContainers() {
	used := map[int64]bool{}
	listed := map[[8]byte]bool{}
	for _, s := range c.preface.Ref(mxf.ContentStorageRef).Refs(mxf.EssenceContainerDataRefs) {
		for _, sid := range [...]int64{s.Int(mxf.BodySID), s.Int(mxf.IndexSID)} {
			if sid != 0 && used[sid] {
				c.addForSet(streamID, s, "the stream ID %d is used twice", sid)
			}
			used[sid] = true
		}
	}
	for _, label := range c.preface.Labels(mxf.EssenceContainers) {
		listed[[8]byte(label[8:])] = true
	}
	for _, k := range c.containers {
		if k.Package == nil {
			c.addForSet(packages, nil, "no file package describes the essence of stream %d", k.BodySID)
			continue
		}
		for _, d := range k.Package.Ref(mxf.Descriptor).All(mxf.FileDescriptor) {
			if label := d.Label(mxf.EssenceContainer); label != (klv.UL{}) && !listed[[8]byte(label[8:])] && c.Source.Closed() {
				c.addForSet(packLabels, d, "the Preface lacks the essence container %s", label)
			}
		}
		for _, t := range k.Essence {
			first := k.Essence[0]
			if !sameRate(rateOf(t.Set, mxf.EditRate), rateOf(first.Set, mxf.EditRate)) ||
				t.Int(mxf.Origin) != first.Int(mxf.Origin) ||
				t.Duration != first.Duration {
				c.addForSet(tracks, t.Set, "tracks %d and %d of a file package differ in edit rate, origin or duration",
					first.ID, t.ID)
			}
			c.checkDescriptor(t)
		}
	}
}

var descriptorClasses = map[mxfread.TrackKind]*mxf.Class{
	mxfread.Picture: mxf.PictureDescriptor,
	mxfread.Sound:   mxf.SoundDescriptor,
	mxfread.Data:    mxf.DataDescriptor,
}

func (c *checker) checkDescriptor(t *mxfread.Track) {
	d := t.Descriptor
	switch {
	case d != nil && d.Class == nil: // a mapping that we do not know
	case !d.Is(descriptorClasses[t.Kind]):
		c.addForSet(descriptor, t.Set, "track %d has no %s descriptor", t.ID, t.Kind)
	case d.Has(mxf.ContainerDuration) && t.Duration >= 0 && d.Int(mxf.ContainerDuration) < t.Duration && c.Source.Closed():
		c.addForSet(descriptor, d, "ContainerDuration is %d, but track %d has %d edit units",
			d.Int(mxf.ContainerDuration), t.ID, t.Duration)
	case d.Is(mxf.PictureDescriptor):
		c.checkRectangles(d)
	case d.Is(mxf.WAVEDescriptor):
		block := d.Int(mxf.BlockAlign)
		rate := rateOf(d, mxf.AudioSamplingRate)
		if block != d.Int(mxf.ChannelCount)*((d.Int(mxf.QuantizationBits)+7)/8) ||
			rate == nil || rate.IsInt() && d.Int(mxf.AverageBytesPerSecond) != block*rate.Num().Int64() {
			c.addForSet(descriptor, d,
				"the block size or byte rate of track %d does not follow from its channels, bits and sampling rate", t.ID)
		}
	}
}

func (c *checker) checkRectangles(d *mxf.Set) {
	for _, axis := range [...]struct{ stored, sampled, sampledOffset, display, displayOffset *mxf.Property }{
		{mxf.StoredWidth, mxf.SampledWidth, mxf.SampledXOffset, mxf.DisplayWidth, mxf.DisplayXOffset},
		{mxf.StoredHeight, mxf.SampledHeight, mxf.SampledYOffset, mxf.DisplayHeight, mxf.DisplayYOffset},
	} {
		stored := d.Int(axis.stored)
		sampledEnd := d.Int(axis.sampledOffset) + d.Int(axis.sampled)
		displayEnd := d.Int(axis.sampledOffset) + d.Int(axis.displayOffset) + d.Int(axis.display)
		if stored == 0 || sampledEnd > stored || displayEnd > stored {
			c.addForSet(descriptor, d, "%s and %s do not fit the %s of %d",
				axis.sampled.Name, axis.display.Name, axis.stored.Name, stored)
		}
	}
	if width := d.Int(mxf.StoredWidth); d.Label(mxf.PictureEssenceCoding).Is(mxf.V210Coding) && width%48 != 0 {
		c.addForSet(descriptor, d, "v210 needs a StoredWidth that is a multiple of 48, not %d", width)
	}
	if rateOf(d, mxf.AspectRatio) == nil && c.Source.Complete() {
		c.addForSet(descriptor, d, "the picture has no aspect ratio")
	}
}
