package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"recorderd/control"
	"recorderd/internal/input/metadata"
	"recorderd/internal/input/suggest"
	"recorderd/internal/input/textfile"
	"recorderd/internal/input/units"
	"recorderd/internal/record/sourcespec"
)

// mistake is a key whose value is invalid.
type mistake struct {
	key     string
	channel int // or -1
	err     error
}

// checker keeps the first mistake.
type checker struct {
	table   string
	channel int
	first   *mistake
}

func (k *checker) add(key string, err error) {
	if err != nil && k.first == nil {
		k.first = &mistake{strings.TrimPrefix(k.table+"."+key, "."), k.channel, err}
	}
}

func (k *checker) need(ok bool, key, message string) {
	if !ok {
		k.add(key, errors.New(message))
	}
}

func (k *checker) oneOf(key, value string, allowed ...string) {
	if slices.Contains(allowed, value) {
		return
	}
	hint := ""
	if likely := suggest.Closest(value, allowed); likely != "" {
		hint = " (did you mean " + likely + "?)"
	}
	k.add(key, fmt.Errorf("%q is not one of %s%s", value, strings.Join(allowed, ", "), hint))
}

func (c *Config) check() *mistake {
	k := &checker{channel: -1}
	c.NATS.check(k)
	c.Web.check(k)
	k.table = "storage"
	k.need(c.Storage.Dir != "", "dir", "name the folder for recordings")
	for _, folder := range c.Storage.CopyTo.List() {
		k.need(absolute(folder) != absolute(c.Storage.Dir), "copy_to", "a copy must go to another folder than storage.dir")
	}
	k.table = "deliver"
	k.need(c.Deliver.To != "" || c.Deliver == Default().Deliver, "to", "name the folder for the bags")
	k.table = "work"
	k.need(c.Work.Timeout >= Duration(time.Second), "timeout", "it must be 1s or more")
	k.table = "log"
	k.oneOf("level", c.Log.Level, "debug", "info", "warn", "error")
	k.table = "recording"
	c.Recording.check(k)
	k.table = "metadata"
	c.Metadata.check(k)
	names := map[string]bool{}
	for i, channel := range c.Channels {
		k.table = "channel"
		k.channel = i
		k.add("name", control.CheckChannel(channel.Name))
		k.need(!names[channel.Name], "name", fmt.Sprintf("two channels are named %s", channel.Name))
		names[channel.Name] = true
		k.need(channel.Source != "", "source", `give each channel a source, such as "decklink:0" or "fake"`)
		k.add("source", sourcespec.Check(channel.Source, channel.CardOptions()))
		k.need(channel.DeckTimeout > 0, "deck_timeout", "it must be more than 0")
		channel.check(k)
		k.table = "channel.metadata"
		channel.Metadata.check(k)
	}
	return k.first
}

// Check reports the first invalid value, as an *Error.
func (r *Recording) Check() error {
	k := &checker{}
	r.check(k)
	if k.first != nil {
		return &Error{Key: k.first.key, Err: k.first.err}
	}
	return nil
}

func (r *Recording) check(k *checker) {
	bufferInRange := r.Buffer >= Duration(100*time.Millisecond) && r.Buffer <= Duration(10*time.Minute)
	k.need(bufferInRange, "buffer", "it must be from 100ms to 10m")
	k.need(r.PreRoll <= Duration(10*time.Minute), "pre_roll", "it must be 10m at most")
	k.oneOf("codec", r.Codec, "uncompressed", "ffv1", "j2k")
	_, err := units.ParseChannels(r.AudioChannels)
	k.add("audio_channels", err)
	k.oneOf("audio_bits", strconv.Itoa(r.AudioBits), "24", "16")
	k.oneOf("audio_tracks", r.AudioTracks, "stereo", "mono")
	k.oneOf("timed_text", r.TimedText, "embedded", "beside")
	k.oneOf("checksum_tag", r.ChecksumTag, "auto", "ffff", "fffe")
	k.oneOf("header", cmp.Or(r.Header, "full"), "full", "plain") // a program for release 0.1.0 leaves it empty
	for _, kind := range r.DetectorsOff.Kinds() {
		k.oneOf("detectors_off", string(kind), detectorNames...)
	}
	k.tolerance("black_tolerance", r.BlackTolerance)
	k.tolerance("white_tolerance", r.WhiteTolerance)
	k.tolerance("chroma_tolerance", r.ChromaTolerance)
	k.tolerance("hue_tolerance", r.HueTolerance)
	k.tolerance("tone_tolerance", r.ToneTolerance)
}

// tolerance allows 0, which stands for the default.
func (k *checker) tolerance(key string, value float64) {
	k.need(value >= 0 && value <= 180, key, "it must be a number up to 180, and not negative")
}

func (m Metadata) check(k *checker) {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if _, err := metadata.Parse(map[string]string{key: m[key]}); err != nil {
			k.add(key, errors.New(strings.TrimPrefix(err.Error(), metadata.Canonical(key)+": ")))
		}
	}
}

func (n *NATS) check(k *checker) {
	k.table = "nats"
	readToken(k, &n.Token, n.TokenFile)
	k.need((n.TLSCert == "") == (n.TLSKey == ""), "tls_cert", "tls_cert and tls_key go together")
	k.need((n.User == "") == (n.Password == ""), "user", "user and password go together")
	k.need(n.Token == "" || n.User == "", "token", "give a token or a user, not both")
	if n.URL != "" {
		k.need(n.Listen == "", "listen", "give listen for an embedded server or url for an existing one, not both")
		return
	}
	k.need(n.Credentials == "", "credentials", "it is for url; the embedded server takes a token, or a user and password")
	k.need(n.NKey == "", "nkey", "it is for url; the embedded server takes a token, or a user and password")
	k.need(n.TLSCA == "" || n.TLSCert != "", "tls_ca", "the embedded server needs tls_cert and tls_key to use it")
	checkListen(k, n.Listen, n.Token != "" || n.User != "", "a token, or a user and password")
}

func (w *Web) check(k *checker) {
	k.table = "web"
	readToken(k, &w.Token, w.TokenFile)
	k.need((w.TLSCert == "") == (w.TLSKey == ""), "tls_cert", "tls_cert and tls_key go together")
	if w.Listen == "" {
		w.Listen = Off
	}
	if w.Listen != Off {
		checkListen(k, w.Listen, w.Token != "", "a token")
	}
}

func readToken(k *checker, token *Secret, path string) {
	if path == "" {
		return
	}
	k.need(*token == "", "token_file", "give token or token_file, not both")
	text, err := textfile.Read(path, 64<<10)
	k.add("token_file", err)
	*token = Secret(strings.TrimSpace(text.Content))
	k.need(*token != "", "token_file", "the file is empty")
}

func checkListen(k *checker, address string, hasLogin bool, loginKeys string) {
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		k.add("listen", fmt.Errorf("%q is not an address and port, such as 127.0.0.1:4222", address))
	}
	ip, _ := netip.ParseAddr(host) // a host name does not parse, so it does not count as loopback
	k.need(hasLogin || host == "localhost" || ip.IsLoopback(), "listen",
		fmt.Sprintf("%s is not on loopback, so it needs credentials: set %s, or listen on 127.0.0.1", address, loginKeys))
}
