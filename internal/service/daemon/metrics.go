package daemon

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/report"
)

// metrics are updated on the capture path, so each use goes through part, which reports its own failure.
type metrics struct {
	part                 *contain.Part
	registry             *prometheus.Registry
	frames, lost, events *prometheus.CounterVec
	write, sync, fill    *prometheus.HistogramVec
}

func newMetrics(d *Daemon) *metrics {
	m := &metrics{registry: prometheus.NewRegistry(), part: d.NewPart("the collection of metrics")}
	with := promauto.With(m.registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets []float64) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, []string{"channel"})
	}
	latencies := prometheus.ExponentialBuckets(0.0005, 2, 15)
	m.frames = counter("recorderd_frames_total", "Frames written.", "channel")
	m.lost = counter("recorderd_lost_frames_total", "Frames whose picture or audio was lost.", "channel", "cause")
	m.events = counter("recorderd_events_total", "Events of recordings.", "channel", "kind")
	m.write = histogram("recorderd_write_seconds", "Time to write one frame.", latencies)
	m.sync = histogram("recorderd_sync_seconds", "Time to make the written frames durable.", latencies)
	m.fill = histogram("recorderd_ring_fill_at_write",
		"Share of the ring in use as each frame was written.", []float64{.02, .03, .05, .1, .15, .25, .5, .75, 1})
	with.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "recorderd_storage_free_bytes", Help: "Space left in the storage folder."},
		func() float64 { return float64(d.free.Load()) },
	)
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "recorderd_nats_connected", Help: "1 while NATS is connected."},
		func() float64 { return oneIf(d.member.Connected()) })
	m.registry.MustRegister(statusCollector{d}, taskCollector{d}, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Metrics serves the daemon's figures to Prometheus.
func (d *Daemon) Metrics() http.Handler {
	handler := promhttp.HandlerFor(d.metrics.registry, promhttp.HandlerOpts{})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := d.metrics.part.Do(func() { handler.ServeHTTP(w, r) }); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		}
	})
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// channelMetrics holds one channel's metrics, so that a frame needs no look-up by label.
type channelMetrics struct {
	part              *contain.Part
	frames            prometheus.Counter
	write, sync, fill prometheus.Observer
	lost              map[report.Kind]prometheus.Counter
	events            *prometheus.CounterVec
}

func (m *metrics) channel(name string) *channelMetrics {
	c := &channelMetrics{
		part:   m.part,
		frames: m.frames.WithLabelValues(name),
		write:  m.write.WithLabelValues(name),
		sync:   m.sync.WithLabelValues(name),
		fill:   m.fill.WithLabelValues(name),
		lost:   map[report.Kind]prometheus.Counter{},
		events: m.events.MustCurryWith(prometheus.Labels{"channel": name}),
	}
	for _, cause := range []report.Kind{report.Dropped, report.Overrun, report.AudioGap} {
		c.lost[cause] = m.lost.WithLabelValues(name, string(cause))
	}
	return c
}

func (c *channelMetrics) wrote(took time.Duration, ringFill float64) {
	_ = c.part.Do(func() {
		c.frames.Inc()
		c.write.Observe(took.Seconds())
		c.fill.Observe(ringFill)
	})
}

func (c *channelMetrics) synced(took time.Duration) {
	_ = c.part.Do(func() { c.sync.Observe(took.Seconds()) })
}

func (c *channelMetrics) count(e report.Event, ended bool) {
	if !ended {
		return
	}
	_ = c.part.Do(func() {
		c.events.WithLabelValues(string(e.Kind)).Inc()
		if lost := c.lost[e.Kind]; lost != nil {
			lost.Add(float64(e.Frames))
		}
	})
}

func gauge(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, []string{"channel"}, nil)
}

var gauges = map[*prometheus.Desc]func(*control.Status) float64{
	gauge("recorderd_recording", "1 while recording."): func(s *control.Status) float64 {
		return oneIf(s.State == control.Recording)
	},
	gauge("recorderd_failed", "1 while the source or the disk has failed."): func(s *control.Status) float64 {
		return oneIf(s.State == control.Failed)
	},
	gauge("recorderd_signal", "1 while there is a signal."): func(s *control.Status) float64 {
		return oneIf(s.Signal)
	},
	gauge("recorderd_ring_fill_ratio", "Share of the ring not yet written."): func(s *control.Status) float64 {
		return s.RingFill
	},
	gauge("recorderd_space_left_seconds", "Recording time left."): func(s *control.Status) float64 {
		return 60 * s.MinutesLeft
	},
}

// statusCollector reads the gauges from each channel's status when they are asked for.
type statusCollector struct{ daemon *Daemon }

func (statusCollector) Describe(to chan<- *prometheus.Desc) {
	for desc := range gauges {
		to <- desc
	}
}

// Collect runs on a goroutine of the registry's.
func (c statusCollector) Collect(to chan<- prometheus.Metric) {
	_ = c.daemon.metrics.part.Do(func() { c.collect(to) })
}

func (c statusCollector) collect(to chan<- prometheus.Metric) {
	for _, s := range c.daemon.Stations() {
		status := s.Status()
		for desc, value := range gauges {
			to <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value(&status), s.name)
		}
	}
}
