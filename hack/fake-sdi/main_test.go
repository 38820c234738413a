package main

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
)

func TestFlagsOverrideTheScenario(t *testing.T) {
	path := filepath.Join(t.TempDir(), "feed")
	args := []string{
		"--frames",
		"3",
		"--scenario",
		"scenarios/teletext.toml",
		"--pixels",
		"uyvy",
		"--channels",
		"2",
		"--output",
		path,
	}
	if status := run(t.Context(), args, io.Discard, t.Output()); status != 0 {
		t.Fatalf("status %d", status)
	}
	r, err := feed.Open(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var f capture.Frame
	for n := range uint64(3) {
		if err := r.Next(&f); err != nil || f.Counter != n || f.Format.String() != "576i25 uyvy, 2 ch 48 kHz" ||
			len(f.Lines) != 2 {
			t.Fatalf("frame %d: %s, %d lines, %v", n, f.Format, len(f.Lines), err)
		}
	}
	if err := r.Next(&f); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
}

func TestExampleScenariosPlay(t *testing.T) {
	paths, _ := filepath.Glob("scenarios/*.toml")
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		scenario, err := fake.Load(path)
		if err == nil && !scenario.Live {
			err = write(t.Context(), scenario, "-", io.Discard, t.Output())
		}
		if err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestDeathLeavesABrokenFeed(t *testing.T) {
	scenario := fake.Default()
	scenario.Faults = []fake.Fault{{Kind: "die", Span: fake.Span{At: 1}}}
	var out bytes.Buffer
	if err := write(t.Context(), scenario, "-", &out, t.Output()); !errors.Is(err, fake.ErrDied) {
		t.Errorf("writing: %v", err)
	}
	if err := feed.NewWriter(io.Discard, false).Copy(feed.NewReader(&out)); !errors.Is(err, feed.ErrBroken) {
		t.Errorf("reading: %v", err)
	}
}

func TestWrongUsage(t *testing.T) {
	for _, args := range []string{
		"--mode 1080i60", "--speed 2", "extra", "--scenario absent.toml", "--output " + t.TempDir() + "/endless",
	} {
		var stderr strings.Builder
		if status := run(t.Context(), strings.Fields(args), io.Discard, &stderr); status != 2 ||
			strings.Count(stderr.String(), "\n") != 1 {
			t.Errorf("%s: status %d, %q", args, status, &stderr)
		}
	}
}
