// Package server puts a handler on the network: timeouts, certificates and a
// clean stop. It is not an API.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"syscall"
	"time"
)

// grace is how long requests get to finish at a stop: less than the 10 seconds
// after which container runtimes kill.
const grace = 8 * time.Second

// Listen opens a TCP address. Its error ends with a way out, to which the caller may add another.
func Listen(ctx context.Context, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("%s is in use; stop the program that listens there", address)
	case errors.Is(err, os.ErrPermission):
		return nil, fmt.Errorf("this account may not listen on %s; give Sidekey the capability CAP_NET_BIND_SERVICE", address)
	case err != nil:
		return nil, fmt.Errorf("%w; check that the address is one of this machine's", err)
	}
	return listener, nil
}

// A Server says what to serve.
type Server struct {
	Handler http.Handler
	// Drain ends the responses that would not end by themselves. Nil means that there are none.
	Drain func()
	// TLS is nil for plain HTTP.
	TLS   *tls.Config
	Log   *slog.Logger
	Limit ConnLimit
}

// Serve serves until ctx ends, and then lets the requests under way finish.
func (s Server) Serve(ctx context.Context, listener net.Listener) error {
	var silent silentConns
	open := newOpenConns(s.Limit)
	srv := &http.Server{
		Handler:           s.Handler,
		TLSConfig:         strict(s.TLS),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		// Longer than a request waits for its phone, so that it cuts no event stream.
		WriteTimeout:   15 * time.Minute,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 64 << 10,
		ConnState:      func(conn net.Conn, state http.ConnState) { silent.track(conn, state); open.track(conn, state) },
		ErrorLog:       slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn),
	}
	srv.RegisterOnShutdown(silent.close)
	failed := make(chan error, 1)
	go func() {
		if s.TLS != nil {
			failed <- srv.ServeTLS(listener, "", "")
		} else {
			failed <- srv.Serve(listener)
		}
	}()
	select {
	case err := <-failed:
		return errors.Join(fmt.Errorf("serve on %s: %w", listener.Addr(), err), srv.Close())
	case <-ctx.Done():
	}
	if s.Drain != nil {
		s.Drain()
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	if err := srv.Shutdown(ctx); err != nil {
		s.Log.Warn("cutting off the requests that have not finished", "after", grace)
		return srv.Close()
	}
	return nil
}

// silentConns holds the connections that have sent no request. Browsers open
// them in advance, and Shutdown would wait five seconds for them.
type silentConns struct{ conns sync.Map }

func (s *silentConns) track(conn net.Conn, state http.ConnState) {
	if state == http.StateNew {
		s.conns.Store(conn, nil)
	} else {
		s.conns.Delete(conn)
	}
}

func (s *silentConns) close() {
	for key := range s.conns.Range {
		if conn, ok := key.(net.Conn); ok {
			_ = conn.Close()
		}
	}
}

// strict keeps TLS 1.2 to the cipher suites that BCP 195 recommends, which FAPI 2.0 demands. All those of TLS 1.3 are allowed.
func strict(settings *tls.Config) *tls.Config {
	if settings == nil {
		return nil
	}
	settings = settings.Clone()
	settings.MinVersion, settings.CipherSuites = tls.VersionTLS12, []uint16{
		tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
		tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
	}
	return settings
}
