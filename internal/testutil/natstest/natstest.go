// Package natstest runs real NATS servers for tests.
package natstest

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"recorderd/internal/testutil/testenv"
)

// Cluster describes three nodes with JetStream, and gives their addresses.
func Cluster(t testing.TB) (nodes []*server.Options, urls string) {
	ports := FreePorts(6)
	var routes, clients []string
	for i := range 3 {
		clients = append(clients, fmt.Sprint("nats://127.0.0.1:", ports[i]))
		routes = append(routes, fmt.Sprint("nats://127.0.0.1:", ports[3+i]))
	}
	for i := range 3 {
		nodes = append(nodes, &server.Options{
			ServerName: fmt.Sprint("node", i),
			Port:       ports[i],
			JetStream:  true,
			StoreDir:   t.TempDir(),
			Cluster: server.ClusterOpts{
				Name: "building",
				Host: "127.0.0.1",
				Port: ports[3+i],
			},
			Routes: server.RoutesFromStr(strings.Join(routes, ",")),
		})
	}
	return nodes, strings.Join(clients, ",")
}

// Run starts a server on loopback, until the test ends.
func Run(t testing.TB, o *server.Options) *server.Server {
	t.Helper()
	o = o.Clone()
	o.Host = "127.0.0.1"
	o.Port = cmp.Or(o.Port, server.RANDOM_PORT)
	o.NoSigs = true
	s, err := server.NewServer(o)
	testenv.Check(t, err)
	s.Start()
	t.Cleanup(func() { Kill(s) })
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the NATS server did not start")
	}
	return s
}

// Kill ends a server at once.
func Kill(s *server.Server) {
	s.Shutdown()
	s.WaitForShutdown()
}

// FreePorts are below the range that outgoing connections take theirs from, so that a server can come back to its own.
func FreePorts(n int) (ports []int) {
	for len(ports) < n {
		port := 10000 + os.Getpid()%1000*20 + int(nextPort.Add(1))
		if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			l.Close()
			ports = append(ports, port)
		}
	}
	return ports
}

var nextPort atomic.Int32
