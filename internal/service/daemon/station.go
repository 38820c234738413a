package daemon

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"recorderd/capture"
	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/deck"
	"recorderd/internal/record"
	"recorderd/internal/record/job"
	"recorderd/internal/service/alarms"
	"recorderd/internal/service/logging"
	"recorderd/report"
	"recorderd/wrapper"
)

// Station is one channel of a daemon, with its deck. It implements control.Handler.
type Station struct {
	daemon     *Daemon
	name       string
	input      config.Channel // as it was when the source was opened
	since      time.Time
	log        zerolog.Logger
	channel    *record.Channel
	deck       *deck.Deck  // nil if it has none
	deckBefore deck.Status // belongs to onDeck
	dispatcher *control.Dispatcher
	limiter    *logging.EventLimiter
	metrics    *channelMetrics
	alarms     *alarms.List

	close   func() error // may be called more than once
	cancel  context.CancelFunc
	running sync.WaitGroup
	// sessions counts the sessions that have not ended.
	sessions sync.WaitGroup
	claim    atomic.Pointer[error] // set while another daemon has this channel's name

	mu      sync.Mutex
	current *session // nil when idle
	last    *session // the last one that made a file or failed
	retired bool
}

func newStation(d *Daemon, settings config.Channel) *Station {
	s := &Station{
		daemon: d, name: settings.Name, input: settings, since: time.Now().UTC(),
		log: d.log.With().Str("channel", settings.Name).Logger(), metrics: d.metrics.channel(settings.Name),
	}
	s.alarms = d.alarms.of(d.dir, s.name)
	s.close = sync.OnceValue(s.closeNow)
	c := job.Channel(settings)
	c.Compress = true // a reload may change the codec
	c.FS = d.files
	c.Reopen = true
	c.OnSource = s.onSource
	c.OnWrite = s.metrics.wrote
	c.OnSync = s.metrics.synced
	c.OnEvent = func(file string, e report.Event, ended bool) {
		s.metrics.count(e, ended)
		s.limiter.Add(file, e, ended)
	}
	if settings.Deck != "" {
		s.deckBefore.Err = errors.New("not asked yet")
		s.deck = deck.New(settings.Deck, time.Duration(settings.DeckTimeout), s.onDeck)
		c.DeckTimecode = s.deck.Timecode
	}
	s.channel = record.New(c)
	s.dispatcher = control.NewDispatcher(s)
	return s
}

func (s *Station) run() {
	s.limiter = logging.NewEventLimiter(func(n logging.Notice) {
		_ = s.daemon.loggingEvents.Do(func() { logging.Event(&s.log, n) })
		e := control.Event{Event: n.Event, File: n.File, Ongoing: !n.Ended}
		if n.Count > 1 {
			e.Count = n.Count
		}
		s.publish(e)
	})
	ctx, cancel := context.WithCancel(context.Background())
	s.cancel = cancel
	s.running.Go(func() { s.channel.Run(ctx) })
	if s.deck != nil {
		s.running.Go(func() { s.deck.Run(ctx) })
	}
}

// Name is the channel's name.
func (s *Station) Name() string { return s.name }

// Answer carries out a request as if it had come over NATS.
func (s *Station) Answer(request string, body []byte) ([]byte, *control.Error) {
	return s.dispatcher.Answer(request, body)
}

// Tap calls watch with each frame, until Tap is called with nil. watch must return quickly.
func (s *Station) Tap(watch func(*record.View)) { s.channel.Tap(watch) }

func (s *Station) publish(e control.Event) { s.daemon.events.publish(s.name, e) }

func (s *Station) onSource(format capture.Format, info capture.Info, err error) {
	if err != nil {
		if !s.busy() { // a recording reports it itself, with the frame
			s.limiter.Add("", report.Event{Kind: report.SourceError, Note: err.Error() + "; trying again every second"}, true)
		}
		return
	}
	s.limiter.Add("", report.Event{Kind: control.SourceReady, Note: format.String()}, true)
	for _, limit := range info.Limits {
		s.limiter.Add("", report.Event{Kind: report.Warning, Note: limit}, true)
	}
}

func (s *Station) onClaim(err error) {
	var claim *error
	if err != nil {
		claim = &err
	}
	before := s.claim.Swap(claim)
	if err != nil && before == nil {
		s.log.Error().Err(err).Msg("this channel takes no NATS requests")
	}
}

func (s *Station) session() *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

func (s *Station) busy() bool { return s.session() != nil }

// retire makes an idle station refuse further starts. It returns false if the station is busy.
func (s *Station) retire() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.retired = s.current == nil
	return s.retired
}

func (s *Station) closeNow() (err error) {
	s.mu.Lock()
	s.retired = true
	current := s.current
	s.mu.Unlock()
	if current != nil {
		current.stopFor(report.EndShutdown)
	}
	s.sessions.Wait()
	s.cancel()
	s.running.Wait()
	s.limiter.Close()
	if current != nil {
		err = current.unclosed()
	}
	return err
}

// byteRate is the bytes per second that a format needs on the disk, uncompressed.
func byteRate(f capture.Format) int64 {
	if f.Rate.Num == 0 {
		return 0
	}
	d := wrapper.Description{Format: f, SampleBits: 24}
	return d.BytesPerFrame() * int64(f.Rate.Num) / int64(f.Rate.Den)
}

// Status implements control.Handler.
func (s *Station) Status() control.Status {
	status := s.recordingStatus()
	status.Monitor = *s.daemon.monitor.Load()
	s.alarms.Describe(&status)
	return status
}

func (s *Station) recordingStatus() control.Status {
	d := s.daemon
	source := s.channel.Status()
	tapes := d.tapes.progress.Load()
	status := control.Status{
		Channel: s.name, Host: d.host, State: control.Idle, Since: s.since, Updated: time.Now().UTC(),
		Signal: source.Signal, AudioChannels: source.Format.Channels, RingFill: math.Round(1000*source.RingFill) / 1000,
		Deck: s.deckStatus(), NextTape: tapes.next, Retakes: tapes.retakes, LineUp: source.LineUp,
	}
	s.mu.Lock()
	current := s.current
	last := s.last
	s.mu.Unlock()
	if own := byteRate(source.Format); own > 0 {
		rate := d.byteRate.Load()
		if current == nil {
			rate += own
		}
		status.Mode = source.Format.Mode.String()
		status.MinutesLeft = math.Floor(float64(d.free.Load())/float64(max(rate, own))/60*100) / 100
	}
	if current != nil {
		current.describe(&status)
		return status
	}
	if last != nil {
		last.describe(&status)
	}
	if claim := s.claim.Load(); claim != nil {
		source.Err = *claim
	}
	if source.Err != nil {
		status.State = control.Failed
		status.Error = source.Err.Error()
	}
	return status
}
