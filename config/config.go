// Package config reads and checks recorder.toml. The comments in that file explain each key.
package config

import (
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/lineup"
)

// Config is a whole configuration. Treat it as read-only.
type Config struct {
	NATS      NATS      `toml:"nats"`
	Web       Web       `toml:"web"`
	Storage   Storage   `toml:"storage"`
	Deliver   Deliver   `toml:"deliver"`
	Work      Work      `toml:"work"`
	Log       Log       `toml:"log"`
	Recording Recording `toml:"recording"`
	Metadata  Metadata  `toml:"metadata"`
	Channels  []Channel `toml:"channel"`

	// Warnings say what Load had to guess.
	Warnings []string `toml:"-"`
}

// NATS says which server to use and how to log in.
type NATS struct {
	Listen      string `toml:"listen"`
	URL         Secret `toml:"url"` // it can hold a password
	Token       Secret `toml:"token"`
	TokenFile   string `toml:"token_file"` // Load reads it into Token
	User        string `toml:"user"`
	Password    Secret `toml:"password"`
	Credentials string `toml:"credentials"`
	NKey        string `toml:"nkey"`
	TLSCert     string `toml:"tls_cert"`
	TLSKey      string `toml:"tls_key"`
	TLSCA       string `toml:"tls_ca"`
	StoreDir    string `toml:"store_dir"`
	Host        string `toml:"host"`
}

// Web is the monitor's server.
type Web struct {
	Listen    string   `toml:"listen"` // or Off
	Token     Secret   `toml:"token"`
	TokenFile string   `toml:"token_file"` // Load reads it into Token
	Hosts     []string `toml:"hosts"`
	TLSCert   string   `toml:"tls_cert"`
	TLSKey    string   `toml:"tls_key"`
	// ListenGiven is set by Load if the file sets Listen.
	ListenGiven bool `toml:"-"`
}

// Off is the value of Web.Listen that turns the web server off.
const Off = "off"

// Storage is where recordings go, and what requests may read.
type Storage struct {
	Dir            string  `toml:"dir"`
	AttachmentsDir string  `toml:"attachments_dir"`
	Batch          string  `toml:"batch"`
	Verify         bool    `toml:"verify"`
	CopyTo         Folders `toml:"copy_to"`
}

// Deliver makes a bag of each closed recording, if To is set.
type Deliver struct {
	To           string `toml:"to"`
	Profile      string `toml:"profile"`
	AcceptLosses bool   `toml:"accept_losses"`
	// WaitForReview holds a delivery until each file of the recording is accepted.
	WaitForReview bool `toml:"wait_for_review"`
}

// Work shares transcodes and deliveries among hosts.
type Work struct {
	// Queue makes a daemon leave them to workers.
	Queue bool `toml:"queue"`
	// Folders are those that a worker may use, besides storage.dir and deliver.to.
	Folders Folders `toml:"folders"`
	// Timeout is how long a worker may be silent before another gets its task.
	Timeout Duration `toml:"timeout"`
}

// Log sets how much is logged.
type Log struct {
	Level string `toml:"level"`
}

// Recording is how a channel records.
type Recording struct {
	Buffer        Duration `toml:"buffer"`
	PreRoll       Duration `toml:"pre_roll"`
	AutoStop      Duration `toml:"auto_stop"`
	Codec         string   `toml:"codec"`
	AudioChannels string   `toml:"audio_channels"`
	AudioBits     int      `toml:"audio_bits"`
	AudioTracks   string   `toml:"audio_tracks"`
	Analysis      bool     `toml:"analysis"`
	BlackAfter    Duration `toml:"black_after"`
	FreezeAfter   Duration `toml:"freeze_after"`
	SilenceAfter  Duration `toml:"silence_after"`
	TimedText     string   `toml:"timed_text"`
	// Header is "full" or "plain". ChecksumTag is "ffff", "fffe", or "auto" for fffe with a plain header only.
	Header      string `toml:"header"`
	ChecksumTag string `toml:"checksum_tag"`

	DetectorsOff Detectors `toml:"detectors_off"`
	// These say how far good bars and tone may be from their targets: in IRE, per cent, degrees and dB.
	BlackTolerance  float64 `toml:"black_tolerance"`
	WhiteTolerance  float64 `toml:"white_tolerance"`
	ChromaTolerance float64 `toml:"chroma_tolerance"`
	HueTolerance    float64 `toml:"hue_tolerance"`
	ToneTolerance   float64 `toml:"tone_tolerance"`
}

// Channel is one deck and its input. Load gives it the values of [recording] that it does not set.
type Channel struct {
	Name   string `toml:"name"`
	Source string `toml:"source"`

	Input        string `toml:"input"`
	Mode         string `toml:"mode"`
	Timecode     string `toml:"timecode"`
	DropFrame    string `toml:"drop_frame"`
	CardChannels int    `toml:"card_channels"`
	AudioInput   string `toml:"audio_input"`
	Setup        Setup  `toml:"setup"`
	CopyPictures bool   `toml:"copy_pictures"`

	Deck        string   `toml:"deck"`
	DeckTimeout Duration `toml:"deck_timeout"`

	Recording
	Metadata Metadata `toml:"metadata"`
}

// CardOptions returns the channel's settings for a capture card.
func (c *Channel) CardOptions() capture.CardOptions {
	return capture.CardOptions{
		Input:        c.Input,
		Mode:         c.Mode,
		Timecode:     c.Timecode,
		DropFrame:    c.DropFrame,
		Channels:     c.CardChannels,
		AudioInput:   c.AudioInput,
		Setup:        string(c.Setup),
		CopyPictures: c.CopyPictures,
	}
}

// Default is the configuration that a daemon uses without a config file.
func Default() *Config {
	const second = Duration(time.Second)
	c := &Config{
		NATS:    NATS{Listen: "127.0.0.1:4222"},
		Web:     Web{Listen: "127.0.0.1:8377"},
		Storage: Storage{Dir: "recordings", Verify: true},
		Deliver: Deliver{Profile: "as07"},
		Work:    Work{Timeout: 30 * second},
		Log:     Log{Level: "info"},
		Recording: Recording{
			Buffer:        4 * second,
			Codec:         "uncompressed",
			AudioChannels: "all",
			AudioBits:     24,
			AudioTracks:   "stereo",
			Analysis:      true,
			BlackAfter:    2 * second,
			FreezeAfter:   2 * second,
			SilenceAfter:  2 * second,
			TimedText:     "embedded",
			Header:        "full",
			ChecksumTag:   "auto",

			BlackTolerance:  lineup.DefaultTolerances.BlackIRE,
			WhiteTolerance:  lineup.DefaultTolerances.WhiteIRE,
			ChromaTolerance: lineup.DefaultTolerances.ChromaPercent,
			HueTolerance:    lineup.DefaultTolerances.HueDegrees,
			ToneTolerance:   lineup.DefaultTolerances.ToneDB,
		},
	}
	c.Channels = []Channel{c.NewChannel("deck1", "fake")}
	return c
}

// NewChannel returns a channel that sets nothing but its name and source.
func (c *Config) NewChannel(name, source string) Channel {
	return Channel{Name: name, Source: source, DeckTimeout: Duration(100 * time.Millisecond), Recording: c.Recording}
}
