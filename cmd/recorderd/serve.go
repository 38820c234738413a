package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"recorderd/config"
	"recorderd/internal/contain"
	"recorderd/internal/service/daemon"
	"recorderd/internal/service/fleet"
	"recorderd/internal/service/web"
)

type serveCommand struct {
	Config string `placeholder:"FILE" help:"The config file. Without it, the daemon runs embedded NATS and one fake channel, deck1, and records to ./recordings."`
}

// configTimeout is how long serve waits for the config and the files that it names, whose share may hang.
const configTimeout = 10 * time.Second

// notify does nothing outside systemd. It gives up on a socket that nobody reads.
func notify(state string) {
	path := os.Getenv("NOTIFY_SOCKET")
	if path == "" {
		return
	}
	socket, err := net.Dial("unixgram", path)
	if err != nil {
		return
	}
	defer socket.Close()
	_ = socket.SetWriteDeadline(time.Now().Add(time.Second))
	_, _ = socket.Write([]byte(state))
}

func (c *serveCommand) loadConfig(e *env) (*config.Config, error) {
	settings, err := contain.CallWithin(e.ctx, configTimeout,
		func() (*config.Config, error) { return e.loadConfig(c.Config) })
	if errors.Is(err, contain.ErrNoAnswer) {
		return nil, fmt.Errorf("cannot read %s, or a file that it names: %w", c.Config, err)
	}
	return settings, err
}

// started is a daemon that takes requests, and its monitor.
type started struct {
	daemon  *daemon.Daemon
	monitor *web.Server
}

func (c *serveCommand) start(e *env) (started, error) {
	settings, err := c.loadConfig(e)
	if err != nil {
		return started{}, err
	}
	monitor, err := web.Listen(settings.Web, e.log)
	if err != nil {
		return started{}, err
	}
	// This path stays valid when a package upgrade replaces the file.
	d, err := daemon.Start(settings, daemon.Options{Log: e.log, Executable: "/proc/self/exe"})
	if err != nil {
		monitor.Close()
		return started{}, err
	}
	monitor.Serve(d)
	return started{d, monitor}, nil
}

// startUnlessHung gives a start that a signal interrupts a few seconds to finish, so that it can be closed in order.
func (c *serveCommand) startUnlessHung(e *env) (started, error) {
	ctx, giveUp := context.WithCancel(context.WithoutCancel(e.ctx))
	defer giveUp()
	defer context.AfterFunc(e.ctx, func() { time.AfterFunc(3*time.Second, giveUp) })()
	return contain.Call(ctx, func() (started, error) { return c.start(e) })
}

func (c *serveCommand) Run(e *env) error {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	running, err := c.startUnlessHung(e)
	if err != nil && e.ctx.Err() != nil {
		return nil
	}
	if err != nil {
		return startError(err)
	}
	d := running.daemon
	monitor := running.monitor
	defer monitor.Close()
	e.log.Info().
		Str("nats", d.Address()).
		Str("monitor", monitor.URL()).
		Str("storage", d.Dir()).
		Int("channels", len(d.Stations())).
		Msg("ready")
	notify(systemd.SdNotifyReady)
	go c.reloadOnSignal(e, d, reload)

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
		case <-e.ctx.Done():
			e.log.Info().Msg("closing every file")
			notify(systemd.SdNotifyStopping)
			return d.Close()
		}
	}
}

// startError keeps status 2, after which systemd does not restart, for what only a person can fix.
func startError(err error) error {
	mistake, inConfig := errors.AsType[*config.Error](err)
	switch {
	case inConfig && mayPass(mistake):
		return mistake
	case inConfig, errors.Is(err, fleet.ErrClaimed):
		return usageError(err)
	}
	return err
}

// mayPass reports whether a file could not be read, as on a share that is not yet mounted.
// A config that is itself missing or forbidden is wrong usage.
func mayPass(mistake *config.Error) bool {
	_, unreadable := errors.AsType[*fs.PathError](mistake)
	wrongPath := errors.Is(mistake, fs.ErrNotExist) || errors.Is(mistake, fs.ErrPermission) ||
		errors.Is(mistake, syscall.EISDIR) || errors.Is(mistake, syscall.ENOTDIR)
	return unreadable && (mistake.Key != "" || !wrongPath)
}

// reloadOnSignal runs beside the watchdog, since a reload waits for files, sources and NATS.
func (c *serveCommand) reloadOnSignal(e *env, d *daemon.Daemon, signals <-chan os.Signal) {
	for {
		select {
		case <-signals:
			c.reload(e, d)
		case <-e.ctx.Done():
			return
		}
	}
}

func (c *serveCommand) reload(e *env, d *daemon.Daemon) {
	notify(fmt.Sprint(systemd.SdNotifyReloading, "\n", systemd.SdNotifyMonotonicUsec()))
	defer func() {
		if e.ctx.Err() == nil {
			notify(systemd.SdNotifyReady)
		}
	}()
	settings, err := c.loadConfig(e)
	if err != nil {
		e.log.Error().Err(err).Msg("not reloaded; the old config stays")
		return
	}
	d.Reload(settings)
	e.log.Info().Msg("reloaded")
}
