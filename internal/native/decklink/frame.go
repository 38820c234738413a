package decklink

import "unsafe"

// Drivers before 15.3 know the first id, and later ones the second.
var idsPackets = []interfaceID{
	parseID("6C186C0F-459E-41D8-AEE2-4812D81AEE68"),
	parseID("8A72D630-8070-4D05-8A93-E60C40EE088A"),
}

const (
	// Of a frame, in both generations.
	slotWidth      = 3
	slotHeight     = 4
	slotRowBytes   = 5
	slotPixels     = 6
	slotFrameFlags = 7
	slotFrameBytes = 8 // only without buffers

	// Of a buffer.
	slotBufferBytes = 3
	slotBeginAccess = 4
	slotEndAccess   = 5

	// Of audio.
	slotSampleCount = 3
	slotSampleBytes = 4

	// Of a timecode.
	slotBCD           = 3
	slotTimecodeFlags = 6
	slotUserBits      = 7

	// Of the blanking.
	slotLine           = 3
	slotBlankingPixels = 4

	// Of a frame's packets, and of one packet.
	slotPacketList  = 3
	slotPacketBytes = 3
	slotDID         = 4
	slotSDID        = 5
	slotPacketLine  = 6

	accessRead  = 1
	flagNoInput = 1 << 31
	flagPsF     = 1 << 30
)

// Frame is a picture with its blanking and timecodes.
type Frame struct {
	frame      object
	generation *generation
}

// Present is false if the card dropped the picture. No other method may then be called.
func (f Frame) Present() bool { return f.frame != 0 }

// Header describes a frame's picture.
type Header struct {
	Width, Height, RowBytes int
	Pixels                  Code
	NoInput                 bool
	PsF                     bool // a progressive picture that arrived as two segments
}

// Header returns the frame's header.
func (f Frame) Header() Header {
	flags := uint32(f.frame.value(slotFrameFlags))
	return Header{
		Width:    int(f.frame.value(slotWidth)),
		Height:   int(f.frame.value(slotHeight)),
		RowBytes: int(f.frame.value(slotRowBytes)),
		Pixels:   codeOf(f.frame.value(slotPixels)),
		NoInput:  flags&flagNoInput != 0,
		PsF:      flags&flagPsF != 0,
	}
}

// StreamTime returns the frame's time, in units of which scale make a second.
func (f Frame) StreamTime(scale int) (int64, bool) {
	var time, duration int64
	result := f.frame.call(f.generation.slotStreamTime,
		uintptr(unsafe.Pointer(&time)), uintptr(unsafe.Pointer(&duration)), uintptr(scale))
	return time, result == success
}

// Picture calls use with the first size bytes of the picture, unless the driver refuses them.
func (f Frame) Picture(size int, use func([]byte)) {
	holder := f.frame
	slot := uintptr(slotFrameBytes)
	if f.generation.hasBuffers {
		holder = f.frame.query(idBuffer)
		slot = slotBufferBytes
		defer holder.release()
		if holder.call(slotBeginAccess, accessRead) != success {
			return
		}
		defer func() { _ = holder.call(slotEndAccess, accessRead) }()
	}
	address, _ := fetch[uintptr](holder, slot)
	if address != 0 {
		use(unsafe.Slice(at[byte](address), size))
	}
}

// Timecode is a timecode as the card has read it.
type Timecode struct {
	BCD                         uint32 // hours in the top byte, frames in the lowest
	UserBits                    uint32
	Drop, FieldMark, ColorFrame bool
}

// Timecode returns the frame's timecode of one format, such as vitc.
func (f Frame) Timecode(format Code) (Timecode, bool) {
	timecode := f.frame.child(f.generation.slotTimecode, format.word())
	if timecode == 0 {
		return Timecode{}, false
	}
	defer timecode.release()
	flags := timecode.value(slotTimecodeFlags)
	userBits, _ := fetch[uint32](timecode, slotUserBits) // HDMI has none
	return Timecode{
		BCD:        uint32(timecode.value(slotBCD)),
		UserBits:   userBits,
		Drop:       flags&1 != 0,
		FieldMark:  flags&2 != 0,
		ColorFrame: flags&4 != 0,
	}, true
}

// Lines calls use with each of these blanking lines that the card has, as size bytes of v210.
func (f Frame) Lines(numbers []int, size int, use func(number int, line []byte)) {
	blanking := f.frame.child(f.generation.slotBlanking)
	defer blanking.release()
	if blanking == 0 || uint32(blanking.value(slotBlankingPixels)) != uint32(V210.word()) {
		return
	}
	for _, number := range numbers {
		address, _ := fetch[uintptr](blanking, slotLine, uintptr(number))
		if address != 0 {
			use(number, unsafe.Slice(at[byte](address), size))
		}
	}
}

// Packet is an ancillary packet that the driver has parsed.
type Packet struct {
	DID, SDID byte
	Line      int
	Data      []byte
}

// Packets calls use with each of the frame's packets. It returns false if the driver cannot list them.
func (f Frame) Packets(use func(Packet)) bool {
	var packets object
	for _, id := range idsPackets {
		if packets == 0 {
			packets = f.frame.query(id)
		}
	}
	defer packets.release()
	list := packets.child(slotPacketList)
	defer list.release()
	for packet := list.child(slotNext); packet != 0; packet = list.child(slotNext) {
		readPacket(packet, use)
		packet.release()
	}
	return list != 0
}

func readPacket(packet object, use func(Packet)) {
	var address uintptr
	var size uint32
	result := packet.call(slotPacketBytes, Code("ui08").word(),
		uintptr(unsafe.Pointer(&address)), uintptr(unsafe.Pointer(&size)))
	if result != success || address == 0 && size > 0 {
		return
	}
	use(Packet{
		DID:  byte(packet.value(slotDID)),
		SDID: byte(packet.value(slotSDID)),
		Line: int(uint32(packet.value(slotPacketLine))),
		Data: unsafe.Slice(at[byte](address), min(size, 255)), // the data count has 8 bits (ST 291-1)
	})
}

// Audio is about one frame's worth of audio.
type Audio struct{ packet object }

// Samples returns the interleaved samples, or nil if no audio came.
func (a Audio) Samples(channels int) []int32 {
	address, _ := fetch[uintptr](a.packet, slotSampleBytes)
	if address == 0 {
		return nil
	}
	count := max(int(a.packet.value(slotSampleCount)), 0)
	return unsafe.Slice(at[int32](address), count*channels)
}
