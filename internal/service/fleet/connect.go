// Package fleet connects a daemon to NATS. It runs the embedded server, holds events during an outage, and claims
// the names of the daemon's channels.
package fleet

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"recorderd/config"
)

// Connect logs in to the server that c names, which is the embedded one if it has no URL.
func Connect(c config.NATS, more ...nats.Option) (*nats.Conn, error) {
	var options []nats.Option
	add := func(given string, o nats.Option) {
		if given != "" {
			options = append(options, o)
		}
	}
	add(string(c.Token), nats.Token(string(c.Token)))
	add(c.User, nats.UserInfo(c.User, string(c.Password)))
	add(c.Credentials, nats.UserCredentials(c.Credentials))
	add(c.TLSCert, nats.ClientCert(c.TLSCert, c.TLSKey))
	if c.URL == "" { // trust the embedded server's own certificate, as well as the CA
		add(c.TLSCert, nats.RootCAs(nonEmpty(c.TLSCert, c.TLSCA)...))
	} else {
		add(c.TLSCA, nats.RootCAs(c.TLSCA))
	}
	if c.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, fmt.Errorf("cannot use the NKey in %s: %w", c.NKey, err)
		}
		options = append(options, option)
	}
	address := string(cmp.Or(c.URL, config.Secret(c.Listen)))
	conn, err := nats.Connect(address, append(options, more...)...)
	if _, badURL := errors.AsType[*url.Error](err); badURL { // that error quotes the URL, which may hold a password
		return nil, errors.New("the NATS address is not a URL such as nats://hub:4222")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS at %s: %w", Redact(address), err)
	}
	return conn, nil
}

func nonEmpty(a, b string) []string {
	if b == "" {
		return []string{a}
	}
	return []string{a, b}
}

// Redact leaves out the user, password or token of each address.
func Redact(addresses string) string {
	var hosts []string
	for address := range strings.SplitSeq(addresses, ",") {
		if at := strings.LastIndex(address, "@"); at >= 0 {
			address = address[at+1:]
		}
		hosts = append(hosts, strings.TrimSpace(address))
	}
	return strings.Join(hosts, ",")
}

// unreachable reports whether err may be temporary, unlike a refused login.
func unreachable(err error) bool {
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, nats.ErrNoServers) || errors.Is(err, os.ErrDeadlineExceeded)
}

// embedded is a NATS server inside the daemon.
type embedded struct {
	*server.Server
	temporary string
}

// fatalLog is a server log that keeps only the error that stops the server from starting.
type fatalLog chan error

func (l fatalLog) Fatalf(format string, args ...any) {
	select {
	case l <- fmt.Errorf(format, args...):
	default:
	}
}
func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}

func startEmbedded(c config.NATS) (e *embedded, err error) {
	host, port, _ := net.SplitHostPort(c.Listen) // the config has checked it
	options := &server.Options{
		Host: host, NoSigs: true, JetStream: true, StoreDir: c.StoreDir,
		Authorization: string(c.Token), Username: c.User, Password: string(c.Password),
	}
	options.Port, _ = strconv.Atoi(port)
	if options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if c.TLSCert != "" {
		options.TLSVerify = c.TLSCA != ""
		options.TLSTimeout = 5
		options.TLSConfig, err = server.GenTLSConfig(
			&server.TLSConfigOpts{CertFile: c.TLSCert, KeyFile: c.TLSKey, CaFile: c.TLSCA, Verify: options.TLSVerify},
		)
		if err != nil {
			return nil, fmt.Errorf("nats.tls_cert: %w", err)
		}
	}
	e = &embedded{}
	if options.StoreDir == "" {
		e.temporary, err = os.MkdirTemp("", "recorderd-nats-")
		if err != nil {
			return nil, err
		}
		options.StoreDir = e.temporary
	}
	e.Server, err = server.NewServer(options)
	if err == nil {
		failure := make(fatalLog, 1)
		e.SetLogger(failure, false, false)
		e.Start()
		for err == nil && !e.ReadyForConnections(50*time.Millisecond) {
			if len(failure) > 0 {
				err = <-failure
			}
		}
	}
	if err != nil {
		e.close()
		return nil, fmt.Errorf(
			"cannot start the NATS server on %s (%w): if another program has that port, change nats.listen or use nats.url",
			c.Listen,
			err,
		)
	}
	return e, nil
}

func (e *embedded) close() {
	if e.Server != nil {
		e.Shutdown()
		e.WaitForShutdown()
	}
	if e.temporary != "" {
		_ = os.RemoveAll(e.temporary) // it held nothing of value
	}
}
