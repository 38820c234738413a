package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/service/fleet"
	"recorderd/report"
)

type ctlCommand struct {
	Server    string          `env:"NATS_URL" placeholder:"URL" help:"The NATS server (default nats://127.0.0.1:4222). To log in, set NATS_TOKEN, or NATS_USER and NATS_PASSWORD."`
	Config    string          `placeholder:"FILE" help:"Take the server and the login from a daemon's config."`
	Creds     string          `env:"NATS_CREDS" placeholder:"FILE" help:"A NATS credentials file."`
	NKey      string          `name:"nkey" env:"NATS_NKEY" placeholder:"FILE" help:"A file with an NKey seed."`
	TLSCA     string          `name:"tls-ca" env:"NATS_CA" placeholder:"FILE" help:"The CA certificate that signed the server's certificate."`
	TLSCert   string          `name:"tls-cert" env:"NATS_CERT" placeholder:"FILE" help:"A client certificate."`
	TLSKey    string          `name:"tls-key" env:"NATS_KEY" placeholder:"FILE" help:"The client certificate's private key."`
	Timeout   config.Duration `default:"45s" placeholder:"D" help:"How long to wait for an answer."`
	RequestID string          `placeholder:"ID" help:"A unique ID. If a request is repeated with the same ID, it runs only once."`
	jsonFlag

	Start    ctlStart    `cmd:"" help:"Start a recording."`
	Stop     ctlStop     `cmd:"" help:"Stop a recording, and wait until its file is closed."`
	Status   ctlStatus   `cmd:"" help:"Show what a channel is doing."`
	Mark     ctlMark     `cmd:"" help:"Add a mark to a recording at the current frame."`
	Duration ctlDuration `cmd:"" help:"Change how long a recording lasts."`
	Deck     ctlDeck     `cmd:"" help:"Control a channel's deck."`
	List     ctlList     `cmd:"" help:"List every channel of every host."`
	Tasks    ctlTasks    `cmd:"" help:"Show what waits, runs and has failed for each closed file, and which masters are safe to remove."`
	Watch    ctlWatch    `cmd:"" help:"Print events as they happen."`
}

func (c *ctlCommand) connect(e *env) (*nats.Conn, error) {
	from, err := e.loadConfig(c.Config)
	if err != nil {
		return nil, err
	}
	n := from.NATS
	override(&n.URL, config.Secret(c.Server))
	override(&n.Token, config.Secret(os.Getenv("NATS_TOKEN")))
	override(&n.User, os.Getenv("NATS_USER"))
	override(&n.Password, config.Secret(os.Getenv("NATS_PASSWORD")))
	override(&n.Credentials, c.Creds)
	override(&n.NKey, c.NKey)
	override(&n.TLSCA, c.TLSCA)
	override(&n.TLSCert, c.TLSCert)
	override(&n.TLSKey, c.TLSKey)
	conn, err := fleet.Connect(n, nats.Name("recorderd ctl"), nats.MaxReconnects(-1),
		nats.ReconnectWait(500*time.Millisecond))
	if errors.Is(err, nats.ErrNoServers) {
		err = fmt.Errorf("%w: start recorderd serve, or give --server", err)
	}
	return conn, err
}

// ask makes one request and prints its answer: as JSON, or through show.
func ask[R any](
	e *env,
	c *ctlCommand,
	request func(context.Context, *control.Client) (R, error),
	show func(R),
) (R, error) {
	var reply R
	conn, err := c.connect(e)
	if err != nil {
		return reply, err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(e.ctx, time.Duration(c.Timeout))
	defer cancel()
	reply, err = request(ctx, control.NewClient(conn))
	refusal, refused := errors.AsType[*control.Error](err)
	switch {
	case refused && c.JSON:
		err = errors.Join(err, e.printJSON(map[string]any{"error": refusal}))
	case errors.Is(err, control.ErrNoChannel):
		err = fmt.Errorf("%w: recorderd ctl list shows the channels", err)
	case err != nil:
	case c.JSON:
		err = e.printJSON(reply)
	default:
		show(reply)
	}
	if refused && refusal.Code == control.BadRequest {
		err = usageError(err)
	}
	return reply, err
}

func (c *ctlCommand) request() control.Request { return control.Request{RequestID: c.RequestID} }

func (c *ctlCommand) askStatus(e *env, request func(context.Context, *control.Client) (control.Status, error)) error {
	_, err := ask(e, c, request, e.printStatus)
	return err
}

type channelArg struct {
	Channel string `arg:"" help:"The channel's name."`
}

// Validate is called by the parser.
func (a channelArg) Validate() error {
	if a.Channel == "" {
		return nil // the parser says that it is missing
	}
	return control.CheckChannel(a.Channel)
}

type ctlStart struct {
	channelArg
	Name      string   `help:"The recording's name. If it is on the batch sheet, that row's metadata is used."`
	Duration  string   `placeholder:"D" help:"Stop after this time, such as 90m or 1:30:00."`
	PreRoll   string   `placeholder:"D" help:"Also record this much video from before the command, such as 2s."`
	Meta      string   `placeholder:"FILE" help:"Read metadata from a TOML, JSON or XML file."`
	Set       []string `sep:"none" placeholder:"KEY=VALUE" help:"Set one metadata value. Repeatable."`
	Attach    []string `sep:"none" placeholder:"NAME" help:"Embed a file from the daemon's attachments folder. Repeatable."`
	Subtitles string   `placeholder:"NAME" help:"Embed a TTML or EBU STL file from the daemon's attachments folder."`
	Transfer  bool     `help:"Control the deck: rewind, play, and stop at the end of the tape."`
	In        string   `placeholder:"TIMECODE" help:"Start the transfer at this timecode."`
	Out       string   `placeholder:"TIMECODE" help:"End the transfer at this timecode."`
	Retake    bool     `help:"Record a tape again, as NAME-take2 and so on. Nothing is replaced."`
}

func (s *ctlStart) Run(e *env, c *ctlCommand) error {
	values, err := e.givenMetadata(s.Meta, s.Set)
	if err != nil {
		return usageError(err)
	}
	r := control.StartRequest{
		Request:   c.request(),
		Name:      s.Name,
		Duration:  s.Duration,
		PreRoll:   s.PreRoll,
		Attach:    s.Attach,
		Subtitles: s.Subtitles,
		Retake:    s.Retake,
		Metadata:  map[string]any{},
	}
	for key, value := range values {
		r.Metadata[key] = value
	}
	if s.Transfer || s.In+s.Out != "" {
		r.Transfer = &control.Transfer{In: s.In, Out: s.Out}
	}
	return c.askStatus(e, func(ctx context.Context, client *control.Client) (control.Status, error) {
		return client.Start(ctx, s.Channel, r)
	})
}

type ctlStop struct{ channelArg }

func (s *ctlStop) Run(e *env, c *ctlCommand) error {
	reply, err := ask(e, c, func(ctx context.Context, client *control.Client) (control.StopReply, error) {
		return client.Stop(ctx, s.Channel, c.request())
	}, func(reply control.StopReply) {
		for _, f := range reply.Files {
			e.printf("%s: %d frames%s. %s\n", f.File, f.Frames, describeEnding(f.EndedBy), f.Summary)
		}
		if len(reply.Files) == 0 {
			e.printf("%s\n", reply.Summary)
		}
	})
	if err == nil && reply.Verdict == report.Losses {
		return exitError{status: exitLosses}
	}
	return err
}

type ctlStatus struct{ channelArg }

func (s *ctlStatus) Run(e *env, c *ctlCommand) error {
	return c.askStatus(e, func(ctx context.Context, client *control.Client) (control.Status, error) {
		return client.Status(ctx, s.Channel)
	})
}

type ctlMark struct {
	channelArg
	Text string `arg:"" optional:"" name:"note" help:"The text of the mark."`
	Note string `help:"The text of the mark, given as a flag."`
	Kind string `placeholder:"KIND" help:"note: only a remark. segment, the default: a part of the programme begins here."`
	Ago  string `placeholder:"D" help:"Put the mark this long before now, such as 5s."`
}

func (m *ctlMark) Run(e *env, c *ctlCommand) error {
	return c.askStatus(e, func(ctx context.Context, client *control.Client) (control.Status, error) {
		return client.Mark(ctx, m.Channel, control.MarkRequest{
			Request: c.request(), Note: m.Text + m.Note, Kind: report.MarkKind(m.Kind), Ago: m.Ago,
		})
	})
}

type ctlDuration struct {
	channelArg
	Duration string `arg:"" help:"The total length, such as 90m or 1:30:00. 0s means no limit."`
}

func (d *ctlDuration) Run(e *env, c *ctlCommand) error {
	return c.askStatus(e, func(ctx context.Context, client *control.Client) (control.Status, error) {
		return client.SetDuration(ctx, d.Channel, control.DurationRequest{Request: c.request(), Duration: d.Duration})
	})
}

type ctlDeck struct {
	channelArg
	Command  string `arg:"" default:"status" help:"status, play, stop, rewind, forward, cue or eject."`
	Timecode string `arg:"" optional:"" help:"For cue: the timecode to wind to."`
}

func (d *ctlDeck) Run(e *env, c *ctlCommand) error {
	_, err := ask(e, c, func(ctx context.Context, client *control.Client) (control.DeckStatus, error) {
		return client.Deck(ctx, d.Channel,
			control.DeckRequest{Request: c.request(), Command: d.Command, Timecode: d.Timecode})
	}, func(s control.DeckStatus) { e.printf("%s\n", describeDeck(&s)) })
	return err
}

type ctlList struct{}

func (*ctlList) Run(e *env, c *ctlCommand) error {
	_, err := ask(e, c, func(ctx context.Context, client *control.Client) ([]control.Status, error) {
		all, err := client.List(ctx)
		return append([]control.Status{}, all...), err
	}, e.printList)
	return err
}

type ctlWatch struct {
	Channel string          `arg:"" optional:"" help:"The channel to watch. The default is all channels."`
	Since   config.Duration `placeholder:"D" help:"First print past events from this period, such as 1h. Needs JetStream."`
}

func (w *ctlWatch) Run(e *env, c *ctlCommand) error {
	conn, err := c.connect(e)
	if err != nil {
		return err
	}
	defer conn.Close()
	var since time.Time
	if w.Since > 0 {
		since = time.Now().Add(-time.Duration(w.Since))
	}
	ctx, stop := context.WithCancel(e.ctx)
	defer stop()
	return control.NewClient(conn).Watch(ctx, w.Channel, since, func(event control.Event) {
		var err error
		if c.JSON {
			err = json.NewEncoder(e.stdout).Encode(event)
		} else {
			_, err = fmt.Fprintln(e.stdout, describeEvent(event))
		}
		if err != nil { // the reader has closed the pipe
			stop()
		}
	})
}
