package daemon_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"recorderd/control"
	"recorderd/internal/service/fleet"
	"recorderd/internal/testutil/natstest"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

func TestKillingOneNodeAndThenAllLosesNoFrameAndNoEvent(t *testing.T) {
	t.Parallel()
	options, urls := natstest.Cluster(t)
	var nodes []*server.Server
	for _, o := range options {
		nodes = append(nodes, natstest.Run(t, o))
	}
	hosts := map[string]*host{"a": serve(t, settings(t, urls, "a")), "b": serve(t, settings(t, urls, "b"))}
	nc := connect(t, urls)
	var notes []string
	mark := func(note string) { // as the monitor would, with no NATS
		notes = append(notes, note)
		for name, h := range hosts {
			if _, failure := h.Station(name).Answer("mark", []byte(`{"note":"`+note+`"}`)); failure != nil {
				t.Fatal(failure)
			}
		}
	}
	events := nc.watch()
	nc.start("a", control.StartRequest{})
	nc.start("b", control.StartRequest{})
	mark("all up")
	testenv.Eventually(t, "the first marks", func() bool { return len(events(wrapper.Mark)) == 2 })

	natstest.Kill(nodes[0])
	mark("one down")
	frames := nc.status("a").Frames
	natstest.Kill(nodes[1])
	mark("two down")
	natstest.Kill(nodes[2])
	mark("all down")
	testenv.Eventually(t, "recording to go on", func() bool { return hosts["a"].Station("a").Status().Frames > frames+24 })
	mark("still down")
	for _, o := range options {
		natstest.Run(t, o)
	}

	for name := range hosts {
		if _, report := readBack(t, nc.stop(name).File.File); report.Verdict != wrapper.Clean {
			t.Errorf("%+v", report)
		}
	}
	history := connect(t, urls).watch()
	testenv.Eventually(t, "every event in the history", func() bool {
		return len(history(control.Closed)) == 2 && len(history(wrapper.Mark)) == 2*len(notes)
	})
	// One that a dying cluster missed reaches the history after those that followed it.
	marks := slices.SortedFunc(
		slices.Values(history(wrapper.Mark)),
		func(a, b control.Event) int { return a.Time.Compare(b.Time) },
	)
	for name := range hosts {
		var got []string
		for _, e := range marks {
			if e.Channel == name {
				got = append(got, e.Note)
			}
		}
		if !slices.Equal(got, notes) {
			t.Errorf("%s has the marks %q", name, got)
		}
	}
}

func TestListMarksAHostThatHasGoneQuiet(t *testing.T) {
	t.Parallel()
	url := natstest.Run(t, &server.Options{JetStream: true, StoreDir: t.TempDir()}).ClientURL()
	serve(t, settings(t, url, "a1", "a2"))
	b := serve(t, settings(t, url, "b1"))
	nc := connect(t, url)
	lists := func(want string) {
		testenv.Eventually(t, want, func() bool {
			all, _ := nc.List(t.Context())
			got := ""
			for _, s := range all {
				got += fmt.Sprintf("%s@%s:%t ", s.Channel, s.Host, s.Quiet)
			}
			return got == want
		})
	}
	lists("a1@host-a1:false a2@host-a1:false b1@host-b1:false ")
	b.close()
	lists("a1@host-a1:false a2@host-a1:false b1@host-b1:true ")
}

func TestAServerWithoutJetStreamThatComesLate(t *testing.T) {
	t.Parallel()
	port := natstest.FreePorts(1)[0]
	url := fmt.Sprint("nats://127.0.0.1:", port)
	h := serve(t, settings(t, url, "deck1"))
	natstest.Run(t, &server.Options{Port: port})
	nc := connect(t, url)
	closed, err := nc.conn.SubscribeSync("recorder.deck1.events.closed")
	check(t, err)
	nc.start("deck1", control.StartRequest{})
	nc.stop("deck1")
	_, err = closed.NextMsgWithContext(t.Context())
	check(t, err)
	testenv.Eventually(t, "the list", func() bool {
		all, _ := nc.List(t.Context())
		return len(all) == 1
	})
	contains(t, h.log.String(), "no JetStream")
}

func TestTwoHostsCannotClaimOneName(t *testing.T) {
	t.Parallel()
	url := natstest.Run(t, &server.Options{}).ClientURL()
	serve(t, settings(t, url, "first", "shared"))
	second, err := tryServe(t, settings(t, url, "second", "shared"))
	if err == nil { // the first host was slow to answer, and the second finds out later
		testenv.Eventually(t, "the claim", func() bool { return second.Station("shared").Status().State == control.Failed })
		err = fmt.Errorf("%s%w", second.Station("shared").Status().Error, fleet.ErrClaimed)
	}
	contains(t, err.Error(), "shared", "host-first", "rename")
	if !errors.Is(err, fleet.ErrClaimed) {
		t.Error(err)
	}
	if s := connect(t, url).status("shared"); s.Host != "host-first" {
		t.Errorf("%+v", s)
	}
}
