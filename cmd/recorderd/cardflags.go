package main

import "recorderd/config"

// cardFlags are a card's options. Each replaces the config key of the same name.
type cardFlags struct {
	Input        string       `placeholder:"NAME" help:"The video connector: sdi, hdmi, composite, svideo, component..."`
	AudioInput   string       `placeholder:"NAME" help:"The audio connector: embedded, aes, analog, analog-xlr..."`
	Setup        config.Setup `placeholder:"IRE" help:"The black level of analogue NTSC: 7.5, or 0 for Japan."`
	Mode         string       `placeholder:"MODE" help:"The signal's mode, such as 576i25. By default it is detected."`
	Timecode     string       `placeholder:"KIND" help:"Which of the card's timecodes to store, such as vitc."`
	DropFrame    string       `placeholder:"HOW" help:"Timecode counting, if the card does not report it: auto, drop or non-drop."`
	CardChannels int          `placeholder:"N" help:"How many audio channels to capture. The default is all."`
	CopyPictures bool         `help:"For decklink-direct: copy each picture out of the driver's memory."`
}

func (f *cardFlags) apply(c *config.Channel) {
	override(&c.Input, f.Input)
	override(&c.AudioInput, f.AudioInput)
	override(&c.Setup, f.Setup)
	override(&c.Mode, f.Mode)
	override(&c.Timecode, f.Timecode)
	override(&c.DropFrame, f.DropFrame)
	override(&c.CardChannels, f.CardChannels)
	override(&c.CopyPictures, f.CopyPictures)
}
