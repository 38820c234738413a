package verify

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"recorderd/capture"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/testutil/mxftest"
	"recorderd/partitioner"
	"recorderd/timecode"
	"recorderd/vanc"
)

type model = mxftest.Model

// fault is one way to damage a file: in its model, or in its bytes once it is put together.
type fault struct {
	name  string
	rules string // that it must break, and no others
	model func(m *model)
	bytes func(b []byte, f *mxfread.File) []byte
}

func put(c *mxf.Class, p *mxf.Property, v any) func(*model) {
	return func(m *model) {
		switch s := m.Root.First(c); v := v.(type) {
		case int:
			s.PutInt(p, int64(v))
		case string:
			s.PutText(p, v)
		case klv.UL:
			s.PutLabel(p, v)
		case []byte:
			s.Put(p, v)
		case nil:
			mxftest.Drop(s, p)
		}
	}
}

func remove(c *mxf.Class) func(*model) { return func(m *model) { m.Remove(m.Preface.First(c)) } }

func pack(i int, change func(*partitioner.Pack)) func(*model) {
	return func(m *model) { m.Partitions[(i+len(m.Partitions))%len(m.Partitions)].Last = change }
}

func everyFrame(change func(*mxftest.Frame)) func(*model) {
	return func(m *model) {
		for _, f := range m.Frames() {
			change(f)
		}
	}
}

// swap replaces every run of bytes like old.
func swap(old, with string) func([]byte, *mxfread.File) []byte {
	return func(b []byte, _ *mxfread.File) []byte { return bytes.ReplaceAll(b, []byte(old), []byte(with)) }
}

// inSegment flips bits in an item of the first index table segment.
func inSegment(tag string, at int, bits byte) func([]byte, *mxfread.File) []byte {
	return func(b []byte, f *mxfread.File) []byte {
		segment := b[f.Partitions[1].Index.Offset+klv.HeaderSize:]
		segment[bytes.Index(segment, []byte(tag))+4+at] ^= bits
		return b
	}
}

// inFrame flips a bit at the end of a packet of frame 1.
func inFrame(t *testing.T, packet int, back int64) func([]byte, *mxfread.File) []byte {
	return func(b []byte, f *mxfread.File) []byte {
		b[mxftest.Contents(t, f)[1].Packets[packet].End()-back] ^= 1
		return b
	}
}

func trackOf(pkg *mxf.Set, kind mxfread.TrackKind) *mxfread.Track {
	all := mxfread.Tracks(pkg)
	return all[slices.IndexFunc(all, func(t *mxfread.Track) bool { return t.Kind == kind })]
}

func material(m *model) *mxf.Set    { return m.Preface.First(mxf.MaterialPackage) }
func filePackage(m *model) *mxf.Set { return m.Preface.First(mxf.SourcePackage) }

func structureFaults(t *testing.T) []fault {
	return []fault{
		{"text", "not_mxf", nil, func([]byte, *mxfread.File) []byte { return []byte("some text") }},
		{"never closed", "unfinished", func(m *model) {
			m.Partitions, m.NoRIP, m.Partitions[0].Status = m.Partitions[:len(m.Partitions)-1], true, partitioner.OpenIncomplete
		}, nil},
		{"cut before the footer", "truncated", nil, func(b []byte, f *mxfread.File) []byte { return b[:f.Footer.Offset] }},
		{"a key that is none", "klv", nil, inFrame(t, 2, 4824-1)},
		{
			"bytes in no stream",
			"klv",
			func(m *model) { m.Partitions[0].Body = []byte("stray bytes that are no packet") },
			nil,
		},
		{"run-in", "run_in", func(m *model) { m.RunIn = []byte("RIFF") }, nil},
		{"second header", "partition_order", pack(1, func(p *partitioner.Pack) { p.Kind = partitioner.Header }), nil},
		{"open footer", "partition_status", pack(-1, func(p *partitioner.Pack) { p.Status = partitioner.OpenComplete }), nil},
		{"no footer offset", "partition_status", pack(1, func(p *partitioner.Pack) { p.FooterPartition = 0 }), nil},
		{"wrong place", "partition_offset", pack(1, func(p *partitioner.Pack) { p.ThisPartition++ }), nil},
		{"wrong header size", "byte_count", pack(0, func(p *partitioner.Pack) { p.HeaderByteCount-- }), nil},
		{"wrong index size", "byte_count", pack(1, func(p *partitioner.Pack) { p.IndexByteCount = 1 << 62 }), nil},
		{"index ID with no index", "stream_id", pack(0, func(p *partitioner.Pack) { p.IndexSID = 2 }), nil},
		{"mixed versions", "version", pack(1, func(p *partitioner.Pack) { p.MinorVersion = 2 }), nil},
		{"huge grid", "kag kag_size", pack(0, func(p *partitioner.Pack) { p.KAGSize = 1 << 21 }), nil},
		{
			"two fills",
			"double_fill",
			func(m *model) { m.Partitions[1].Before = klv.AppendFill(klv.AppendFill(nil, 20), 20) },
			nil,
		},
		{"another pattern", "pack_labels", pack(1, func(p *partitioner.Pack) { p.OperationalPattern = mxf.OP1a }), nil},
		{"unlisted container", "pack_labels", pack(1, func(p *partitioner.Pack) { p.EssenceContainers[1][13] = 0x7e }), nil},
		{"promised RIP", "rip", func(m *model) { m.NoRIP = true }, nil},

		{"impossible segment duration", "index_segment", nil, inSegment("\x3f\x0d\x00\x08", 0, 0x40)},
		{"impossible entry count", "index_segment full_index", nil, inSegment("\x3f\x0a\x00", 0, 0xff)},
		{"index rate", "index_form", nil, inSegment("\x3f\x0b\x00\x08", 3, 1)},
		{"stream offset", "index_entry", nil, inSegment("\x3f\x0a\x00", 8+23+10, 1)},
		{"slice offset", "index_delta", nil, inSegment("\x3f\x0a\x00", 8+14, 1)},
		{"a frame too few", "duration full_index", func(m *model) {
			p := m.Partitions[1]
			p.Indexed = p.Frames[:2]
			p.Frames = p.Frames[:2]
		}, nil},
		{
			"elements change places",
			"content_package",
			func(m *model) { e := m.Frames()[1].Elements; e[1], e[2] = e[2], e[1] },
			nil,
		},
		{"unknown element", "element_key", func(m *model) { m.Frames()[1].Elements[1].Key[15] = 9 }, nil},
		{"short picture", "picture_size", func(m *model) { e := &m.Frames()[1].Elements[0]; e.Value = e.Value[1440:] }, nil},
		{"long length", "picture_length", func(m *model) { m.Frames()[1].Elements[0].Long = true }, nil},
		{"short audio", "sound_size", func(m *model) { e := &m.Frames()[1].Elements[1]; e.Value = e.Value[30:] }, nil},
		{"packets that are not there", "ancillary", func(m *model) { m.Frames()[1].Elements[3].Value = []byte{0, 3} }, nil},
		{"system item", "system_item", nil, inFrame(t, 0, 9)},
		{"frame out of place", "system_item", func(m *model) { m.Frames()[1].Record.Frame = 0 }, nil},
		{"picture", "checksum", nil, inFrame(t, 1, 1)},
		{"fill", "fill", nil, inFrame(t, 5, 1)},
		{"mended", "mended", func(m *model) { m.Frames()[1].Record.Flags = uint16(capture.Damaged) }, nil},
	}
}

func metadataFaults() []fault {
	return []fault{
		{
			"impossible primer",
			"metadata",
			nil,
			func(b []byte, f *mxfread.File) []byte { b[f.Footer.Sets.Offset+klv.HeaderSize] = 0xff; return b },
		},
		{
			"footer differs",
			"metadata_copies",
			nil,
			func(b []byte, _ *mxfread.File) []byte { b[bytes.LastIndex(b, []byte("BVW-75"))]++; return b },
		},
		{"tag not in the primer", "primer", nil, swap("\x44\x02\x06\x0e\x2b\x34", "\x44\x0f\x06\x0e\x2b\x34")},
		{"Preface not first", "set_order not_as07", func(m *model) { m.Plain(); slices.Reverse(m.Sets) }, nil},
		{"a set twice", "instance_uid", func(m *model) { m.Sets = append(m.Sets, m.Preface.First(mxf.Device)) }, nil},
		{
			"a set is lost",
			"reference",
			func(m *model) { m.Sets = slices.DeleteFunc(m.Sets, func(s *mxf.Set) bool { return s.Is(mxf.Device) }) },
			nil,
		},
		{
			"cycle",
			"reference",
			func(m *model) { m.Preface.First(mxf.ANCDescriptor).PutRefs(mxf.SubDescriptors, filePackage(m)) },
			nil,
		},
		{"orphan", "orphan", func(m *model) { m.Sets = append(m.Sets, mxf.New(mxf.Device, uuid.Max)) }, nil},
		{"no date", "required_property", put(mxf.Preface, mxf.LastModifiedDate, nil), nil},
		{"short date", "property_value", put(mxf.Preface, mxf.LastModifiedDate, []byte{7}), nil},
		{"Preface version", "version", put(mxf.Preface, mxf.Version, 258), nil},
		{"unknown generation", "generation", put(mxf.Preface, mxf.GenerationUID, uuid.Max[:]), nil},
		{"undefined class", "extensions", func(m *model) { m.Remove(m.Root.First(mxf.ClassDefinition)) }, nil},
		{"Root not first", "extensions", func(m *model) { m.Sets[0], m.Sets[1] = m.Sets[1], m.Sets[0] }, nil},
		{"OP1a with three packages", "operational_pattern", put(mxf.Preface, mxf.OperationalPattern, mxf.OP1a), nil},
		{"no UMID", "package", put(mxf.MaterialPackage, mxf.PackageUID, bytes.Repeat([]byte{1}, 32)), nil},
		{"track ID", "track", put(mxf.StaticTrack, mxf.TrackID, 0), nil},
		{"origin", "track", put(mxf.TimelineTrack, mxf.Origin, 1), nil},
		{"sum of durations", "sequence", put(mxf.Sequence, mxf.Duration, 4), nil},
		{"clip of nothing", "source_clip", put(mxf.SourceClip, mxf.SourceTrackID, 99), nil},
		{"its own source", "source_clip", func(m *model) {
			trackOf(filePackage(m), mxfread.Picture).Components[0].Put(mxf.SourcePackageID, filePackage(m).Bytes(mxf.PackageUID))
		}, nil},
		{"display too wide", "descriptor", put(mxf.CDCIDescriptor, mxf.DisplayWidth, 721), nil},
		{"byte rate", "descriptor", put(mxf.WAVEDescriptor, mxf.AverageBytesPerSecond, 1), nil},
		{"no constraints", "container_constraints", remove(mxf.ContainerConstraintsSubDescriptor), nil},
	}
}

// manifestSays rewrites the manifest.
func manifestSays(old, with string) func(*model) {
	return func(m *model) {
		p := m.Partitions[len(m.Partitions)-2]
		key, value, _, _ := klv.Cut(p.Body)
		p.Body = klv.Append(nil, key, bytes.ReplaceAll(value, []byte(old), []byte(with)))
	}
}

// withoutStreams takes out essence streams by their IDs.
func withoutStreams(m *model, sids ...int64) {
	for _, s := range m.Preface.All(mxf.EssenceContainerData) {
		if !slices.Contains(sids, s.Int(mxf.BodySID)) {
			continue
		}
		m.Partitions = slices.DeleteFunc(
			m.Partitions,
			func(p *mxftest.Partition) bool { return int64(p.BodySID) == s.Int(mxf.BodySID) },
		)
		m.Remove(s)
		for _, clip := range material(m).All(mxf.SourceClip) {
			if bytes.Equal(clip.Bytes(mxf.SourcePackageID), s.Bytes(mxf.LinkedPackageUID)) {
				m.Remove(clip.Owner.Owner)
			}
		}
	}
}

func shimFaults() []fault {
	const timedTextSID, stlSID = 3, 5
	return []fault{
		{"plain MXF", "not_as07", (*model).Plain, nil},
		{
			"incomplete header",
			"closed_header",
			pack(0, func(p *partitioner.Pack) { p.Status = partitioner.ClosedIncomplete }),
			nil,
		},
		{"short partition", "partition_length", func(m *model) {
			first := m.Partitions[1]
			second := *m.Partitions[1]
			second.Frames = first.Frames[1:]
			second.Indexed = second.Frames
			first.Frames = first.Frames[:1]
			first.Indexed = first.Frames
			m.Partitions = slices.Insert(m.Partitions, 2, &second)
		}, nil},
		{"no RIP", "rip_present", func(m *model) {
			m.NoRIP = true
			for _, s := range m.Preface.Refs(mxf.Identifications) {
				s.PutLabel(mxf.ProductUID, mxf.OP1a) // another writer
			}
		}, nil},
		{"grid", "kag_size", pack(1, func(p *partitioner.Pack) { p.KAGSize = 512 }), nil},
		{"no room", "header_room", func(m *model) { m.Partitions[0].Room = 100 }, nil},
		{"OP2b", "shim_pattern", put(mxf.Preface, mxf.OperationalPattern, klv.Label("04010101.0d010201.02020900")), nil},
		{"partial index", "full_index", func(m *model) { m.Partitions[1].Indexed = m.Frames()[:2] }, nil},
		{
			"index in the footer",
			"forward_index",
			func(m *model) { m.Partitions[1].Indexed, m.Footer().Indexed = nil, m.Frames() },
			nil,
		},
		{"index says backward", "forward_index", nil, inSegment("\x3f\x13\x00\x01", 0, 1)},
		{
			"clip wrapping",
			"frame_wrapping",
			nil,
			swap("\x0d\x01\x03\x01\x02\x05\x01\x01", "\x0d\x01\x03\x01\x02\x05\x01\x02"),
		},
		{"480 lines", "shim_picture", put(mxf.CDCIDescriptor, mxf.DisplayHeight, 480), nil},
		{"nine bits", "shim_picture", put(mxf.CDCIDescriptor, mxf.ComponentDepth, 9), nil},
		{"FFV1", "ffv1", nil, swap("\x0d\x01\x03\x01\x02\x05\x01\x01", "\x0d\x01\x03\x01\x02\x23\x01\x00")},
		{"20-bit audio", "shim_sound", put(mxf.WAVEDescriptor, mxf.QuantizationBits, 20), nil},
		{"no AFD", "afd", func(m *model) {
			put(mxf.CDCIDescriptor, mxf.ActiveFormatDescriptor, nil)(m)
			m.Preface.First(mxf.ANCDescriptor).Key = mxf.VBIDescriptor.Key
		}, nil},
		{"no timecode to play", "master_track", func(m *model) { m.Remove(trackOf(material(m), mxfread.Timecode).Set) }, nil},
		{"master jumps", "master_timecode", func(m *model) { m.Frames()[1].Timecodes[0] = timecode.Word{} }, nil},
		{"unlabelled timecode", "timecode_labels", remove(mxf.DateTimeDescriptor), nil},
		{
			"timecode with no track",
			"source_timecode",
			everyFrame(func(f *mxftest.Frame) { f.Timecodes[1] = f.Timecodes[0] }),
			nil,
		},
		{"AFD in words", "core_dms", put(mxf.CoreFramework, mxf.IntendedAFD, "wide"), nil},
		{"unknown layout", "core_dms", put(mxf.CoreFramework, mxf.AudioTrackLayout, mxf.OP1a), nil},
		{"no UMID", "core_dms manifest", put(mxf.Identifier, mxf.IdentifierType, "UMID"), nil},
		{"timed text denied", "captions_flag", put(mxf.CoreFramework, mxf.Captions, "N"), nil},
		{"captions denied", "captions_flag", func(m *model) {
			withoutStreams(m, timedTextSID, stlSID)
			m.Preface.PutLabel(mxf.OperationalPattern, mxf.OP1a).First(mxf.CoreFramework).PutText(mxf.Captions, "N")
			m.Frames()[1].Elements[3].Value = vanc.Layout{}.AppendANC(
				nil,
				&vanc.Received{Packet: vanc.CEA608{Pair: [2]byte{0x94, 0x20}}.Packet(9, nil)},
			)
		}, nil},
		{
			"scheme not listed",
			"dm_track",
			func(m *model) { m.Preface.PutLabels(mxf.DMSchemes, m.Preface.Labels(mxf.DMSchemes)[1:]) },
			nil,
		},
		{"part 3 of 2", "segmentation", put(mxf.SegmentationFramework, mxf.PartNumber, 3), nil},
		{"no algorithm", "cryptographic_context", put(mxf.CryptographicContext, mxf.MICAlgorithm, klv.UL{}), nil},
		{"ANC has no checksum", "checksums_present", everyFrame(func(f *mxftest.Frame) { f.Unhashed = 1 }), nil},
		{"attachment changed", "stream", nil, swap("\x05notes", "\x05NOTES")},
		{"attachment lost", "stream", func(m *model) { m.Partitions = slices.Delete(m.Partitions, 4, 5) }, nil},
		{
			"undescribed stream",
			"stream_dms",
			func(m *model) { m.Remove(m.Preface.First(mxf.GSPObject).Owner.Owner.Owner.Owner) },
			nil,
		},
		{"STL alone", "timed_text timed_text_beside", func(m *model) { withoutStreams(m, timedTextSID) }, nil},
		{"no timed text", "timed_text_beside", func(m *model) {
			m.MakeForeign()
			withoutStreams(m, timedTextSID, stlSID)
			m.Preface.PutLabel(mxf.OperationalPattern, mxf.OP1a)
		}, nil},
		{"manifest is no XML", "manifest", manifestSays("</PartList>", ""), nil},
		{"another file's manifest", "manifest", manifestSays("<FileID>urn:uuid:", "<FileID>urn:uuix:"), nil},
		{"wrong size", "manifest", manifestSays("<Size>5<", "<Size>6<"), nil},
		{"wrong description", "manifest", manifestSays("graphic/image", "Graphic"), nil},
	}
}

func TestEachRuleFindsAFileDamagedInJustThatWay(t *testing.T) {
	valid := mxftest.TakeApart(t, mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Describe(t, "486i29.97")), 3)).Bytes()
	if r := run(t, valid, Options{}); len(r.Findings) > 0 {
		t.Fatalf("before any damage: %+v", r.Findings)
	}
	tested := map[string]bool{badSector.name: true} // it takes a disk to break that, and has its own test
	for _, c := range slices.Concat(structureFaults(t), metadataFaults(), shimFaults()) {
		want := strings.Fields(c.rules)
		tested[want[0]] = true
		t.Run(want[0]+"/"+c.name, func(t *testing.T) {
			b := bytes.Clone(valid)
			if c.model != nil {
				m := mxftest.TakeApart(t, b)
				c.model(m)
				b = m.Bytes()
			} else {
				b = c.bytes(b, mxftest.Open(t, b))
			}
			r := run(t, b, Options{})
			slices.Sort(want)
			if !slices.Equal(rulesOf(r), want) {
				t.Errorf("broke %q, not %q: %+v", rulesOf(r), want, r.Findings)
			}
		})
	}
	for _, r := range rules {
		if !tested[r.name] {
			t.Errorf("no file breaks the rule %s", r.name)
		}
	}
}

func TestTimedTextBesideTheFileIsAWarning(t *testing.T) {
	d := mxftest.WithAllExtras(t, mxftest.Describe(t, "576i25"))
	d.Extras.TimedTextBeside = true
	r := run(t, mxftest.Record(t, d, 3), Options{})
	if !r.OK || !slices.Equal(rulesOf(r), []string{"timed_text_beside"}) {
		t.Errorf("%+v", r)
	}
}
