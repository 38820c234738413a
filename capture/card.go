package capture

// CardOptions are a capture card's settings. The zero value of each is its default.
type CardOptions struct {
	Input     string // the video connector, such as sdi
	Mode      string // a mode's name; by default the card detects it
	Timecode  string // which of the signal's timecodes is stored as the card's own
	DropFrame string // auto, drop or non-drop, for a source that does not pass on the tape's flag
	Channels  int    // of audio; by default all that the card has

	AudioInput string // the audio connector: embedded, aes, analog, analog-xlr or analog-rca
	Setup      string // the black level of analogue NTSC, in IRE: 7.5 or 0
	// CopyPictures makes the direct source copy each picture out of the driver's own memory.
	CopyPictures bool
}
