package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/cmd/sidekey/internal/server"
	"github.com/sidekey-idp/sidekey/idp"
)

// There is room for every event stream, and for two hundred kiosks with six connections each.
const maxConns, maxConnsPerAddress = 50_000, 1500

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the provider until SIGINT or SIGTERM; SIGHUP reloads clients and templates",
		Args:  argsAsInUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// First, since a SIGHUP that nobody waits for ends the process.
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			config, err := loadConfig(cmd)
			if err != nil {
				return err
			}
			config.Logger = startLog(cmd.ErrOrStderr(), config.Log)
			listener, err := server.Listen(cmd.Context(), config.Listen)
			if err != nil {
				return fmt.Errorf(`%w, or set another "listen" in the config`, err)
			}
			defer listener.Close()
			chores := []chore{reloadOn(hangups, cmd, config)}
			if config.MetricsListen != "" {
				forMetrics, err := server.Listen(cmd.Context(), config.MetricsListen)
				if err != nil {
					return fmt.Errorf(`%w, or set another "metrics_listen" in the config`, err)
				}
				defer forMetrics.Close()
				chores = append(chores, serveMetrics(forMetrics, config))
			}
			return serve(cmd.Context(), config, listener, chores...)
		},
	}
	addConfigFlag(cmd)
	return cmd
}

func serve(ctx context.Context, config idp.Config, listener net.Listener, chores ...chore) error {
	provider, err := idp.New(config)
	if err != nil {
		return err
	}
	s := server.Server{Handler: provider, Drain: provider.Drain, Log: config.Logger}
	s.Limit = server.ConnLimit{Total: maxConns, Proxies: config.Proxies()}
	if *config.RateLimits {
		s.Limit.PerAddress = maxConnsPerAddress
	}
	switch issuer, _ := url.Parse(config.Issuer); { // idp.New has checked it.
	case config.TLS.ACME != nil:
		a := config.TLS.ACME
		s.TLS = server.FromACME(server.ACME{
			Host: issuer.Hostname(), Email: a.Email, Directory: a.Directory, Dir: filepath.Join(config.DataDir, "acme"),
		}, s.Log)
	case config.TLS.CertFile != "":
		if s.TLS, err = server.FromFiles(config.TLS.CertFile, config.TLS.KeyFile, issuer.Hostname(), s.Log); err != nil {
			return errors.Join(err, provider.Close())
		}
	case issuer.Scheme == "https" && len(config.TrustedProxies) == 0:
		s.Log.Warn("the issuer uses https, but neither tls nor trusted_proxies is set; " +
			"behind a proxy, list it in trusted_proxies, or all users will share its address and its rate limits")
	}
	debug.FreeOSMemory() // The start leaves garbage, which an idle server would keep for minutes.
	go paceCollector(ctx)
	if config.Database == "" {
		spareProcessor()
	}
	s.Log.Info("serving", "issuer", config.Issuer, "listen", listener.Addr().String(), "tls", certificateSource(config.TLS))
	stopChores := startChores(ctx, provider, chores)
	err = s.Serve(ctx, listener)
	stopChores()
	if err := errors.Join(err, provider.Close()); err != nil {
		return err
	}
	s.Log.Info("stopped")
	return nil
}
