// Package doctor checks whether a host is ready to record what its config asks for.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"recorderd/capture"
	"recorderd/config"
	"recorderd/internal/codec"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/record/card"
	"recorderd/internal/record/source"
	"recorderd/internal/record/sourcespec"
	"recorderd/wrapper"
)

// Status is the result of a check.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Failed  Status = "failed"
)

// Check is one test of the host, with its result.
type Check struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"`
}

// Report is the result of Examine. The figures are for all channels at once, uncompressed.
type Report struct {
	OK           bool    `json:"ok"`
	Checks       []Check `json:"checks"`
	NeededMBPerS float64 `json:"needed_mb_per_s"`
	DiskMBPerS   float64 `json:"disk_mb_per_s"`
	FreeHours    float64 `json:"free_hours"`

	// DriverVersion and Cards are those of the DeckLink driver.
	DriverVersion string `json:"driver_version,omitempty"`
	Cards         []Card `json:"cards,omitempty"`

	rings float64 // bytes
}

func (r *Report) add(name string, status Status, detail, remedy string) {
	if status == OK {
		remedy = ""
	}
	r.Checks = append(r.Checks, Check{name, status, detail, remedy})
}

// Examine opens each source for a moment, and writes a test file in the storage folder.
func Examine(ctx context.Context, c *config.Config) *Report {
	r := &Report{}
	r.gstreamer(c.Channels)
	r.deckLink(statusIfMissing(c.Channels, card.DeckLink, card.DeckLinkDirect))
	for _, channel := range c.Channels {
		r.channel(ctx, channel)
	}
	r.memory()
	r.storage(ctx, c.Storage.Dir)
	r.delivery(ctx, c)
	r.OK = !slices.ContainsFunc(r.Checks, func(c Check) bool { return c.Status == Failed })
	return r
}

// statusIfMissing is the status for a missing part that only these kinds of source need.
func statusIfMissing(channels []config.Channel, kinds ...string) Status {
	for _, c := range channels {
		kind, _, _ := strings.Cut(c.Source, ":")
		if slices.Contains(kinds, kind) {
			return Failed
		}
	}
	return Warning
}

func (r *Report) gstreamer(channels []config.Channel) {
	anySource := statusIfMissing(channels, "gst", card.DeckLink, card.AJA)
	version, err := gstreamer.Version()
	if err != nil {
		r.add("GStreamer", anySource, err.Error(), gstreamer.Remedy("appsink"))
		return
	}
	r.add("GStreamer", OK, "version "+version, "")
	for _, p := range []struct {
		element string
		missing Status
	}{
		{"appsink", anySource},
		{"decklinkvideosrc", statusIfMissing(channels, card.DeckLink)},
		{"ajasrc", statusIfMissing(channels, card.AJA)},
	} {
		switch {
		case gstreamer.HasElement(p.element):
			r.add("plugin "+p.element, OK, "installed", "")
		case p.missing == Failed:
			r.add("plugin "+p.element, Failed, "not installed", gstreamer.Remedy(p.element))
		default:
			r.add("plugin "+p.element, Warning, "not installed; no channel needs it", gstreamer.Remedy(p.element))
		}
	}
}

func (r *Report) channel(ctx context.Context, c config.Channel) {
	name := "channel " + c.Name
	format, info, err := firstFrame(ctx, c)
	switch {
	case err == nil:
		r.add(name, OK, strings.TrimSpace(info.Manufacturer+" "+info.Model+" "+format.String()), "")
	case errors.Is(err, errNoSignal):
		detail := fmt.Sprintf("%s %s: %v, so its mode is not known; %s is assumed",
			info.Manufacturer, info.Model, err, format)
		r.add(name, Warning, strings.TrimSpace(strings.TrimPrefix(detail, " : ")), checkSignal)
	case errors.Is(err, errNoFrame):
		r.add(name, Warning, fmt.Sprintf("%v, so %s is assumed", err, format), checkSignal)
	default:
		r.add(name, Failed, err.Error(),
			"fix that, or change the channel's source; a card that a running daemon holds cannot be opened twice")
	}
	for _, limit := range info.Limits {
		r.add(name, Warning, limit, "docs/cards.md says what each source delivers")
	}
	if sourcespec.IsCard(c.Source) {
		r.devices(name, c.Source)
	}
	if err := codec.Check(wrapper.Codec(c.Codec)); err != nil {
		r.add(name+" codec", Failed, err.Error(), "install that, or set codec to uncompressed")
	}
	if c.Deck != "" {
		r.access(name+" deck", c.Deck, "dialout")
	}
	d := wrapper.Description{Format: format, SampleBits: 24}
	rate := float64(d.BytesPerFrame()) / format.Rate.Duration(1).Seconds()
	r.NeededMBPerS += rate / 1e6
	r.rings += rate * time.Duration(c.Buffer+c.PreRoll).Seconds()
}

const (
	// lockTimeout is how long a source has to deliver a frame with a signal.
	lockTimeout = 5 * time.Second
	checkSignal = "play a tape, and check the cable and the channel's input"
)

var (
	errNoFrame  = errors.New("no frame was seen")
	errNoSignal = errors.New("no signal locked")
)

// firstFrame returns the format of the source's first frame with a signal or, with an error, a guess from the config.
// A card's frames without a signal are in whatever mode it was started in.
func firstFrame(ctx context.Context, c config.Channel) (capture.Format, capture.Info, error) {
	mode, err := capture.ParseMode(c.Mode)
	if err != nil {
		mode, _ = capture.ParseMode("1080i29.97")
	}
	guess := capture.Format{Mode: mode, Pixels: capture.V210, Channels: capture.MaxChannels, SampleRate: 48000}
	if path, isFeed := strings.CutPrefix(c.Source, "feed:"); isFeed {
		if info, err := os.Stat(path); path == "-" || err == nil && !info.Mode().IsRegular() {
			return guess, capture.Info{}, fmt.Errorf("%w, since reading a pipe would take frames from it", errNoFrame)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, lockTimeout)
	defer cancel()
	s, err := source.Open(ctx, c.Source, c.CardOptions())
	if err != nil {
		return guess, capture.Info{}, err
	}
	defer s.Close()
	var f capture.Frame
	lacking := errNoFrame
	for {
		err = s.Next(&f)
		switch {
		case err == nil && !f.NoSignal:
			return f.Format, s.Info(), nil
		case ctx.Err() != nil, errors.Is(err, io.EOF) && errors.Is(lacking, errNoSignal):
			return guess, s.Info(), lacking
		case err != nil:
			return guess, s.Info(), err
		}
		lacking = errNoSignal
	}
}

// devices checks the nodes that a card's driver has made.
func (r *Report) devices(name, spec string) {
	pattern := "blackmagic/*"
	if strings.HasPrefix(spec, card.AJA) {
		pattern = "ajantv2*"
	}
	nodes, _ := fs.Glob(os.DirFS("/dev"), pattern) // the pattern is well formed
	for _, node := range nodes {
		r.access(name+" device", "/dev/"+node, "video")
	}
}

func (r *Report) access(name, path, group string) {
	switch err := unix.Access(path, unix.R_OK|unix.W_OK); {
	case err == nil:
		r.add(name, OK, path+" can be read and written", "")
	case errors.Is(err, fs.ErrPermission):
		r.add(name, Failed, path+": "+err.Error(), "add this user to the device's group, usually "+group)
	default:
		r.add(name, Failed, path+": "+err.Error(), "plug the device in, or correct its name in the config")
	}
}

func (r *Report) memory() {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return
	}
	total := float64(info.Totalram) * float64(info.Unit)
	r.add(
		"memory",
		grade(total/r.rings, 1.1, 1.5),
		fmt.Sprintf("the rings take %.1f of %.1f GB", r.rings/1e9, total/1e9),
		"shorten buffer or pre_roll, or add memory",
	)
}

// grade returns Failed for a figure below least, and Warning for one below comfortable.
func grade(figure, least, comfortable float64) Status {
	switch {
	case figure < least:
		return Failed
	case figure < comfortable:
		return Warning
	}
	return OK
}
