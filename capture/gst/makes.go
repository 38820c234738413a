package gst

import (
	"fmt"
	"strings"

	"recorderd/internal/gstreamer"
)

const (
	deckLinkElement = "decklinkvideosrc"
	deckLinkDriver  = "libDeckLinkAPI.so"
	ajaElement      = "ajasrc"
)

// option is an element's property, with its values under our names for them.
type option struct {
	property string
	values   map[string]string
}

// plugin is what we know about a make's GStreamer plugin.
type plugin struct {
	manufacturer, element string
	input, mode, timecode option
	allPackets            string // the property, in newer versions, that asks for GstAncillaryMeta

	pipeline func(number int, settings string, o CardOptions) string
	absent   func(number int) string // why a card does not start
	identify func(p *gstreamer.Pipeline, number int) (model, serial string)
	limits   func(version string, allPackets bool) []string
}

// values reads a list of "ours=theirs", or of names that are the same for both.
func values(list string) map[string]string {
	m := map[string]string{}
	for entry := range strings.FieldsSeq(list) {
		ours, theirs, differ := strings.Cut(entry, "=")
		if m[ours] = ours; differ {
			m[ours] = theirs
		}
	}
	return m
}

var makes = map[Card]plugin{DeckLink: deckLink, AJA: aja}

var deckLink = plugin{
	manufacturer: "Blackmagic Design",
	element:      deckLinkElement,
	allPackets:   "output-vanc",
	input:        option{"connection", values("auto sdi hdmi optical-sdi component composite svideo")},
	timecode:     option{"timecode-format", values("auto=rp188any rp188any rp188vitc1 rp188vitc2 rp188ltc vitc vitcfield2 serial")},
	mode: option{"mode", values(`auto 486i29.97=ntsc 486p59.94=ntsc-p 576i25=pal 576p50=pal-p 720p50 720p59.94=720p5994 720p60
		1080i25=1080i50 1080i29.97=1080i5994 1080i30=1080i60 1080p23.98=1080p2398 1080p24 1080p25 1080p29.97=1080p2997
		1080p30 1080p50 1080p59.94=1080p5994 1080p60`)},

	pipeline: func(number int, settings string, o CardOptions) string {
		channels := "max" // the card gives 2, 8 or 16, and we keep the first
		if o.Channels > 0 && o.Channels <= 2 {
			channels = "2"
		} else if o.Channels > 0 && o.Channels <= 8 {
			channels = "8"
		}
		return fmt.Sprintf("%s device-number=%d %s video-format=10bit-yuv output-cc=true output-afd-bar=true buffer-size=16 ! appsink name=video "+
			"decklinkaudiosrc device-number=%[2]d channels=%[4]s buffer-size=32 ! audio/x-raw,format=S32LE ! appsink name=audio",
			deckLinkElement, number, settings, channels)
	},
	absent: func(number int) string {
		if !gstreamer.HasLibrary(deckLinkDriver) {
			return "the DeckLink driver (" + deckLinkDriver + ") is missing, so no card can be found; install Blackmagic Desktop Video"
		}
		return fmt.Sprintf("DeckLink card %d is missing, in use, or lacks this input or mode; list the cards with gst-device-monitor-1.0", number)
	},
	identify: func(p *gstreamer.Pipeline, number int) (model, serial string) {
		return gstreamer.DeviceProperty("decklinkdeviceprovider", number, "model-name"), p.Text(deckLinkElement, "hw-serial-number")
	},
	limits: func(version string, allPackets bool) []string {
		packets := "DeckLink with GStreamer " + version + " delivers only caption and AFD packets, without their lines: " +
			"ATC, OP-47 teletext, SCTE-104 and all others are lost. GStreamer 1.28 delivers them."
		if allPackets {
			packets = "DeckLink skips a packet with a bad checksum unreported, and does not say whether a packet was in luma or chroma."
		}
		return []string{packets, noRawLines, oneTimecode}
	},
}

var aja = plugin{
	manufacturer: "AJA Video Systems",
	element:      ajaElement,
	allPackets:   "attach-ancillary-meta",
	input:        option{"input-source", values("auto sdi=sdi-1 hdmi=hdmi-1 analog-1 sdi-1 sdi-2 sdi-3 sdi-4 sdi-5 sdi-6 sdi-7 sdi-8 hdmi-1 hdmi-2 hdmi-3 hdmi-4")},
	timecode:     option{"timecode-index", values("auto=vitc vitc atc-ltc ltc-1 ltc-2")},
	mode: option{"video-format", values(`auto 486i29.97=525-5994 576i25=625-5000 720p23.98=720p-2398 720p25=720p-2500 720p50=720p-5000
		720p59.94=720p-5994 720p60=720p-6000 1080i25=1080i-5000 1080i29.97=1080i-5994 1080i30=1080i-6000 1080p23.98=1080p-2398
		1080p24=1080p-2400 1080p25=1080p-2500 1080p29.97=1080p-2997 1080p30=1080p-3000 1080p50=1080p-5000-a
		1080p59.94=1080p-5994-a 1080p60=1080p-6000-a`)},

	pipeline: func(number int, settings string, o CardOptions) string {
		// A channel has its own frame store and audio system, so inputs can record at once.
		if n, ok := strings.CutPrefix(o.Input, "sdi-"); ok {
			settings += fmt.Sprintf(" channel=%d", n[0]-'1')
		} else if strings.HasPrefix(o.Input, "hdmi") {
			settings += " audio-source=hdmi"
		}
		return fmt.Sprintf("%s device-identifier=%d %s ! ajasrcdemux name=d d.video ! appsink name=video d.audio ! appsink name=audio",
			ajaElement, number, settings)
	},
	absent: func(number int) string {
		return fmt.Sprintf("AJA card %d is missing or in use, or its driver is not loaded; check for /dev/ajantv2%[1]d and the ajantv2 kernel module", number)
	},
	// The plugin's device provider would know, but some versions of it loop for ever over the first card.
	identify: func(*gstreamer.Pipeline, int) (model, serial string) { return "", "" },
	limits: func(version string, allPackets bool) []string {
		limits := []string{noRawLines, oneTimecode, "AJA sends nothing while there is no signal, and does not give its model or serial number."}
		if !allPackets {
			limits = append(limits, "AJA with GStreamer "+version+" delivers only caption and AFD packets, without their lines; all others are lost.")
		}
		return limits
	},
}

const (
	noRawLines  = "Blanking lines are not delivered, so VITC and teletext waveforms outside the picture are lost."
	oneTimecode = "The card reports one timecode, without its user bits."
)
