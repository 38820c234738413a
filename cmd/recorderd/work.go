package main

import (
	"cmp"
	"fmt"
	"os"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/nats-io/nats.go"

	"recorderd/config"
	"recorderd/internal/service/fleet"
	"recorderd/internal/service/tasks"
	"recorderd/internal/service/workqueue"
)

type workCommand struct {
	Config string `placeholder:"FILE" help:"The config file. It names the NATS server, and the folders that this worker may use."`
}

func (c *workCommand) Run(e *env) error {
	settings, err := e.loadConfig(c.Config)
	if err != nil {
		return startError(err)
	}
	host, _ := os.Hostname() // it is only a label
	name := fmt.Sprint(cmp.Or(settings.NATS.Host, host), "/", os.Getpid())
	conn, err := fleet.Connect(settings.NATS, nats.Name("recorderd worker "+name), nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1), nats.ReconnectWait(500*time.Millisecond), nats.PingInterval(5*time.Second),
		nats.IgnoreAuthErrorAbort(), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			e.log.Warn().Err(err).Msg("NATS error")
		}))
	if err != nil {
		return err
	}
	defer conn.Close()
	worker := workqueue.Worker{
		Name:   name,
		Conn:   conn,
		Paths:  workerPaths(settings),
		Runner: tasks.Children{Executable: "/proc/self/exe"},
		Log:    e.log,
	}
	e.log.Info().Str("worker", name).Strs("folders", worker.Paths).Msg("ready")
	notify(systemd.SdNotifyReady)
	return worker.Run(e.ctx)
}

// workerPaths lists what a config names: its folders, and its profile if that is a file.
func workerPaths(c *config.Config) []string {
	named := c.Storage.Dir + "\n" + c.Deliver.To + "\n" + string(c.Work.Folders)
	if (tasks.Job{Profile: c.Deliver.Profile}).ProfileIsFile() {
		named += "\n" + c.Deliver.Profile
	}
	return config.Folders(named).List()
}
