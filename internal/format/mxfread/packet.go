package mxfread

import (
	"encoding/binary"

	"recorderd/indexer"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/partitioner"
)

// Extent is a run of bytes. All offsets in this package count from the start of the file, including the run-in.
type Extent struct{ Offset, Length int64 }

// End is the offset after the last byte.
func (e Extent) End() int64 { return e.Offset + e.Length }

func between(offset, end int64) Extent { return Extent{offset, end - offset} }

// Packet locates a KLV packet.
type Packet struct {
	klv.Header
	Offset int64
}

// Value is where the packet's value lies.
func (p Packet) Value() Extent { return Extent{p.Offset + int64(p.Size), p.Length} }

// Whole is the packet with its key and length.
func (p Packet) Whole() Extent { return between(p.Offset, p.End()) }

// End is the offset after the packet.
func (p Packet) End() int64 { return p.Value().End() }

// TrackNumber links an element to its track (ST 379-2 §10.3).
func (p Packet) TrackNumber() uint32 { return binary.BigEndian.Uint32(p.Key[12:]) }

// Kind is the type of a packet, according to its key.
type Kind int

// The kinds of packet. A header metadata set is Other.
const (
	Other Kind = iota
	Fill
	Pack
	Primer
	Segment
	RIP
	System
	Element
	Triplet
	StreamData
)

func (k Kind) String() string {
	return [...]string{
		"unknown", "fill", "partition pack", "primer pack", "index table segment", "random index pack",
		"system item", "essence element", "encrypted triplet", "generic stream data",
	}[k]
}

// Kind classifies the packet.
func (p Packet) Kind() Kind {
	switch k := p.Key; {
	case !k.IsSMPTE():
		return Other
	case k[4] == 0x01 && k[5] == 0x02: // the essence dictionary, private entries included
		return Element
	case k.Is(klv.Fill):
		return Fill
	case k[4] == 0x02 && string(k[8:12]) == "\x0d\x01\x03\x01" && k[12]&^0x10 == 0x04: // ST 379-2 table 2
		return System
	case partitioner.IsPack(k):
		return Pack
	case k.Is(mxf.PrimerKey):
		return Primer
	case indexer.IsSegment(k):
		return Segment
	case partitioner.IsRIP(k):
		return RIP
	case k.Is(mxf.TripletKey):
		return Triplet
	case k.HasPrefix(mxf.GenericStreamKey, 11):
		return StreamData
	}
	return Other
}

// IsEssence reports whether the packet holds essence, encrypted or not.
func (p Packet) IsEssence() bool {
	kind := p.Kind()
	return kind == Element || kind == Triplet
}

// Fault is damage that the reader found and skipped.
type Fault struct {
	Offset int64
	Err    error
}
