package decklink

import "fmt"

// generation holds what differs between the versions of the input's interfaces.
type generation struct {
	input, callback interfaceID
	// hasBuffers is set if pictures lie in buffer objects, which come from a provider.
	hasBuffers       bool
	slotDisableVideo uintptr
	// Of a frame. Two slots of a destructor lie before the stream time.
	slotTimecode, slotBlanking, slotStreamTime uintptr
}

// generations are tried in order. Newer drivers still declare the first.
var generations = []*generation{
	{ // drivers 11.6 to 14.2
		input:            parseID("C21CDB6E-F414-46E4-A636-80A566E0ED37"),
		callback:         parseID("C6FCE4C9-C4E4-4047-82FB-5D238232A902"),
		slotDisableVideo: 8,
		slotTimecode:     9,
		slotBlanking:     10,
		slotStreamTime:   13,
	},
	{ // drivers 14.3 to 15.3
		input:            parseID("4095DB82-E294-4B8C-AAA8-3B9E80C49336"),
		callback:         parseID("3A94F075-C37D-4BA8-BCC0-1D778C8F881B"),
		hasBuffers:       true,
		slotDisableVideo: 9,
		slotTimecode:     8,
		slotBlanking:     9,
		slotStreamTime:   12,
	},
}

// Slots of an input.
const (
	slotEnableVideo             = 7
	slotEnableVideoWithProvider = 8  // only with buffers
	slotSetAllocator            = 10 // only without buffers
	slotEnableAudio             = 11
	slotDisableAudio            = 12
	slotStart                   = 14
	slotStop                    = 15
	slotPause                   = 16
	slotFlush                   = 17
	slotSetCallback             = 18
)

const (
	// V210 is the only pixel format that is asked for: with eight bits, packets in the blanking are destroyed.
	V210 Code = "v210"
	// SampleRate is that of the audio, in Hz.
	SampleRate = 48000

	sampleBits       = 32
	flagDetectFormat = 1
)

// Input captures from a card. Call Attach, EnableVideo, EnableAudio and Start, in that order.
type Input struct {
	input      object
	generation *generation
	// Our own objects, which the driver calls.
	callback, allocator object

	videoEnabled, audioEnabled, started bool
}

// Input returns the card's capture interface.
func (c *Card) Input() (*Input, error) {
	for _, g := range generations {
		input := c.device.query(g.input)
		if input != 0 {
			return &Input{input: input, generation: g}, nil
		}
	}
	return nil, fmt.Errorf("%w, or a card that cannot capture", ErrGeneration)
}

// Attach gives the driver a receiver, and memory for its pictures unless memory is nil.
// A driver that refuses the memory uses its own.
func (in *Input) Attach(receiver Receiver, memory Memory) error {
	in.callback = newCallback(in.generation, receiver)
	if err := in.input.call(slotSetCallback, uintptr(in.callback)).err(); err != nil {
		return err
	}
	switch {
	case memory == nil:
	case in.generation.hasBuffers:
		in.allocator = newProvider(memory)
	default:
		in.allocator = newAllocator(memory)
		_ = in.input.call(slotSetAllocator, uintptr(in.allocator))
	}
	return nil
}

// EnableVideo chooses the mode. With detect, the receiver is told when the signal has another.
func (in *Input) EnableVideo(mode Code, detect bool) error {
	flags := uintptr(0)
	if detect {
		flags = flagDetectFormat
	}
	result := notImplemented
	if in.generation.hasBuffers && in.allocator != 0 {
		result = in.input.call(slotEnableVideoWithProvider, mode.word(), V210.word(), flags, uintptr(in.allocator))
	}
	if result != success {
		result = in.input.call(slotEnableVideo, mode.word(), V210.word(), flags)
	}
	in.videoEnabled = in.videoEnabled || result == success
	return result.err()
}

// DisableVideo frees the card for other programs.
func (in *Input) DisableVideo() {
	if in.videoEnabled {
		_ = in.input.call(in.generation.slotDisableVideo)
		in.videoEnabled = false
	}
}

// EnableAudio asks for 32-bit samples in 2, 8 or 16 channels.
func (in *Input) EnableAudio(channels int) error {
	result := in.input.call(slotEnableAudio, SampleRate, sampleBits, uintptr(channels))
	in.audioEnabled = result == success
	return result.err()
}

// Start starts the calls to the receiver.
func (in *Input) Start() error {
	in.started = true
	return in.input.call(slotStart).err()
}

// ChangeMode restarts a running input in another mode. Call it from Receiver.FormatChanged.
func (in *Input) ChangeMode(mode Code) error {
	_ = in.input.call(slotPause)
	if err := in.EnableVideo(mode, true); err != nil {
		return err
	}
	_ = in.input.call(slotFlush)
	return in.input.call(slotStart).err()
}

// Close stops the input. It undoes only what succeeded here, since another program may have the card.
func (in *Input) Close() {
	if in.started {
		_ = in.input.call(slotStop)
	}
	if in.callback != 0 {
		_ = in.input.call(slotSetCallback, 0)
	}
	in.DisableVideo()
	if in.audioEnabled {
		_ = in.input.call(slotDisableAudio)
	}
	in.input.release()
	releaseHosted(uintptr(in.callback))
	releaseHosted(uintptr(in.allocator))
}
