package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"recorderd/config"
	"recorderd/internal/service/daemon"
	"recorderd/internal/service/fleet"
	"recorderd/internal/service/web"
)

type serveCommand struct {
	Config string `placeholder:"FILE" help:"The config file. Without it, the daemon runs embedded NATS and one fake channel, deck1, and records to ./recordings."`
}

// notify does nothing outside systemd.
func notify(state string) { _, _ = systemd.SdNotify(false, state) }

func (c *serveCommand) Run(e *env) error {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	settings, err := e.loadConfig(c.Config)
	if err != nil {
		return err
	}
	monitor, err := web.Listen(settings.Web, e.log)
	if err != nil {
		return startError(err)
	}
	defer monitor.Close()
	// This path stays valid when a package upgrade replaces the file.
	d, err := daemon.Start(settings, daemon.Options{Log: e.log, Executable: "/proc/self/exe"})
	if err != nil {
		return startError(err)
	}
	monitor.Serve(d)
	e.log.Info().
		Str("nats", d.Address()).
		Str("monitor", monitor.URL()).
		Str("storage", d.Dir()).
		Int("channels", len(d.Stations())).
		Msg("ready")
	notify(systemd.SdNotifyReady)

	var watchdog <-chan time.Time
	if limit, _ := systemd.SdWatchdogEnabled(false); limit > 0 {
		ticker := time.NewTicker(limit / 3)
		defer ticker.Stop()
		watchdog = ticker.C
	}
	for {
		select {
		case <-watchdog:
			if err := d.NeedsRestart(); err != nil {
				e.log.Error().Err(err).Msg("not feeding the watchdog")
			} else {
				notify(systemd.SdNotifyWatchdog)
			}
		case <-reload:
			c.reload(e, d)
		case <-e.ctx.Done():
			e.log.Info().Msg("closing every file")
			notify(systemd.SdNotifyStopping)
			return d.Close()
		}
	}
}

// startError gives a mistake in the config its exit status.
func startError(err error) error {
	if _, mistake := errors.AsType[*config.Error](err); mistake || errors.Is(err, fleet.ErrClaimed) {
		return usageError(err)
	}
	return err
}

func (c *serveCommand) reload(e *env, d *daemon.Daemon) {
	notify(fmt.Sprint(systemd.SdNotifyReloading, "\n", systemd.SdNotifyMonotonicUsec()))
	defer notify(systemd.SdNotifyReady)
	settings, err := e.loadConfig(c.Config)
	if err != nil {
		e.log.Error().Err(err).Msg("not reloaded; the old config stays")
		return
	}
	d.Reload(settings)
	e.log.Info().Msg("reloaded")
}
