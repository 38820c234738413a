package bench

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/service/daemon"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

// host is a daemon in this process, and its client.
type host struct {
	*control.Client
	address string
	names   []string
	close   func()
}

// settings join the NATS server at url, or run one.
func settings(b *testing.B, url, name, source string, channels int) *config.Config {
	c := config.Default()
	c.NATS = config.NATS{Listen: "127.0.0.1:0", Host: name}
	c.Storage = config.Storage{Dir: b.TempDir()}
	c.Channels = nil
	if url != "" {
		c.NATS.Listen, c.NATS.URL = "", config.Secret(url)
	}
	for i := range channels {
		c.Channels = append(c.Channels, c.NewChannel(fmt.Sprint(name, "-", i), source))
	}
	return c
}

func serve(b *testing.B, url, name, source string, channels int) *host {
	return start(b, settings(b, url, name, source, channels), "")
}

func start(b *testing.B, c *config.Config, executable string) *host {
	h := &host{}
	for _, channel := range c.Channels {
		h.names = append(h.names, channel.Name)
	}
	d, err := daemon.Start(c, daemon.Options{Log: zerolog.Nop(), Executable: executable})
	check(b, err)
	conn, err := nats.Connect(d.Address())
	check(b, err)
	h.Client = control.NewClient(conn)
	h.address = d.Address()
	h.close = sync.OnceFunc(func() {
		conn.Close()
		check(b, d.Close())
		check(b, os.RemoveAll(c.Storage.Dir))
	})
	b.Cleanup(h.close)
	return h
}

// recordAll records on every channel at once. It returns the frames lost, and the fullest that it saw a ring.
func (h *host) recordAll(b *testing.B, length time.Duration) (lost int64, fill float64) {
	var starting sync.WaitGroup
	var refused atomic.Int64
	for _, name := range h.names {
		starting.Go(func() {
			if _, err := h.Start(b.Context(), name, control.StartRequest{Duration: length.String()}); err != nil {
				b.Log(err)
				refused.Add(1)
			}
		})
	}
	starting.Wait()
	for busy := true; busy; time.Sleep(250 * time.Millisecond) {
		busy = false
		lost = refused.Load()
		for _, name := range h.names {
			s, err := h.Status(b.Context(), name)
			check(b, err)
			// A test signal that is starved of time goes quiet, where a card would drop frames.
			lost += s.FramesLost + s.Totals[wrapper.NoSignal].Frames
			busy = busy || s.State == control.Recording || s.State == control.Closing
			fill = max(fill, s.RingFill)
		}
	}
	return lost, fill
}

// BenchmarkChannels finds how many live channels one daemon records for 20 s, with analysis and with
// no frame lost. It goes down from the number that the disk alone allows, or that there is space for.
func BenchmarkChannels(b *testing.B) {
	const length = 20 * time.Second
	for _, mode := range []string{"486i29.97", "1080i29.97"} {
		b.Run(mode, func(b *testing.B) {
			dir := b.TempDir()
			f := formatOf(b, mode, 4)
			size := float64((&wrapper.Description{Format: f, SampleBits: 24}).BytesPerFrame() * f.Rate.Frames(length))
			free, err := disk.OS.Free(dir)
			check(b, err)
			for b.Loop() {
				const blocks = 1600
				speed := blocks * 5 * mib / dd(b, "/dev/zero", dir+"/probe", fmt.Sprint("count=", blocks)).wall.Seconds()
				allowed := int(speed * length.Seconds() / size)
				n := min(allowed, int(0.8*float64(free)/size))
				fill := 0.0
				for ; n > 0; n -= max(1, allowed/20) {
					h := serve(b, "", "host", "fake:"+mode, n)
					var lost int64
					lost, fill = h.recordAll(b, length)
					h.close()
					if lost == 0 {
						break
					}
				}
				report(
					b,
					map[string]float64{
						"channels":    float64(n),
						"disk-allows": float64(allowed),
						"disk-MB/s":   speed / 1e6,
						"ring-%-max":  100 * fill,
					},
				)
			}
		})
	}
}

// BenchmarkList asks 20 hosts of 10 channels each.
func BenchmarkList(b *testing.B) {
	feed := b.TempDir() + "/feed"
	writeFeed(b, feed, scenario(sd, 2, 1))
	first := serve(b, "", "host0", "feed:"+feed, 10)
	for i := 1; i < 20; i++ {
		serve(b, first.address, fmt.Sprint("host", i), "feed:"+feed, 10)
	}
	list := func() bool {
		all, err := first.List(b.Context())
		check(b, err)
		answered := 0
		for _, s := range all {
			if !s.Quiet {
				answered++
			}
		}
		return answered == 200
	}
	testenv.Eventually(b, "200 channels", list)
	for b.Loop() {
		if !list() {
			b.Fatal("a channel did not answer")
		}
	}
	report(b, map[string]float64{"ms/list": 1e3 * b.Elapsed().Seconds() / float64(b.N)})
}

// BenchmarkStatusFlood asks for the status 1,000 times a second while 1080i is recorded.
func BenchmarkStatusFlood(b *testing.B) {
	for b.Loop() {
		h := serve(b, "", "host", "fake:1080i29.97", 1)
		var done atomic.Bool
		var asking sync.WaitGroup
		var latencies []float64
		began := time.Now()
		asking.Go(func() {
			for n := time.Duration(0); !done.Load(); n++ {
				time.Sleep(time.Until(began.Add(n * time.Millisecond)))
				asked := time.Now()
				if _, err := h.Status(b.Context(), h.names[0]); err != nil {
					b.Error(err)
				}
				latencies = append(latencies, time.Since(asked).Seconds())
			}
		})
		lost, _ := h.recordAll(b, 10*time.Second)
		done.Store(true)
		asking.Wait()
		report(b, map[string]float64{
			"requests/s": float64(
				len(latencies),
			) / time.Since(
				began,
			).Seconds(),
			"lost":            float64(lost),
			"answer-ms-p99.9": 1e3 * percentile(latencies, 99.9),
		})
		h.close()
	}
}
