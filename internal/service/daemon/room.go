package daemon

import (
	"context"
	"net"
	"net/url"
	"slices"

	"recorderd/control"
)

// Room returns the channels of the other hosts on the same NATS.
func (d *Daemon) Room(ctx context.Context) ([]control.Status, error) {
	all, err := control.NewClient(d.member.Conn()).List(ctx)
	return slices.DeleteFunc(all, func(s control.Status) bool { return d.Station(s.Channel) != nil }), err
}

// SetMonitor tells the daemon its monitor's address. One with no host name gets the address by which NATS is reached.
func (d *Daemon) SetMonitor(address url.URL) {
	if address.Hostname() == "" {
		host, _, err := net.SplitHostPort(d.member.Conn().LocalAddr())
		if ip := net.ParseIP(host); err != nil || ip == nil || ip.IsLoopback() {
			host = firstOwnAddress()
		}
		address.Host = net.JoinHostPort(host, address.Port())
	}
	d.monitor.Store(new(address.String()))
}

func firstOwnAddress() string {
	all, _ := net.InterfaceAddrs() // without them, the link works on this host only
	for _, address := range all {
		if own, is := address.(*net.IPNet); is && own.IP.IsGlobalUnicast() {
			return own.IP.String()
		}
	}
	return "localhost"
}

// IsConnected reports whether NATS can be reached.
func (d *Daemon) IsConnected() bool { return d.member.Connected() }
