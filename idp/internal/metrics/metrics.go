// Package metrics counts what Sidekey does, for Prometheus. It is not an API.
//
// Every label's value comes from a fixed set in the code, so that no caller can
// add a series or put anything of theirs in one.
package metrics

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
)

// Metrics holds the series of one provider.
type Metrics struct {
	// Handler serves them.
	Handler http.Handler

	requests, limited, signIns, answers, tokens, deliveries *prometheus.CounterVec
	durations                                               *prometheus.HistogramVec
}

// New returns Metrics. streams tells how many event streams are open.
func New(streams func() int) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "sidekey_event_streams", Help: "Open event streams and long polls."},
		func() float64 { return float64(streams()) })
	return &Metrics{
		Handler:    promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4, DisableCompression: true}),
		requests:   counter("sidekey_http_requests_total", "Finished HTTP requests.", "route", "status"),
		limited:    counter("sidekey_rate_limited_total", "HTTP requests that a limit refused with status 429.", "route"),
		signIns:    counter("sidekey_sign_ins_total", "Sign-ins, apart from single sign-on.", "trust_level"),
		answers:    counter("sidekey_answers_total", "Phones' answers to requests.", "outcome"),
		tokens:     counter("sidekey_tokens_total", "Successful token responses.", "grant"),
		deliveries: counter("sidekey_deliveries_total", "Attempts to deliver a message.", "kind", "result"),
		durations: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "sidekey_http_request_duration_seconds", Help: "How long HTTP requests took.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10},
		}, []string{"route"}),
	}
}

// SignIn counts a sign-in.
func (m *Metrics) SignIn(level trust.Level) {
	m.signIns.WithLabelValues(strconv.Itoa(int(level))).Inc()
}

// Tokens counts a token response. grant is the config's name for it.
func (m *Metrics) Tokens(grant string) { m.tokens.WithLabelValues(grant).Inc() }

// Answer counts a phone's answer: as outcome if it was taken, or else by why it was not.
func (m *Metrics) Answer(outcome string, err error) {
	if err != nil {
		outcome = cmp.Or(refusal.CodeOf(err), "server_error")
	}
	m.answers.WithLabelValues(outcome).Inc()
}

// CountDeliveries replaces each sender with one that counts its attempts.
func (m *Metrics) CountDeliveries(senders map[string]deliver.Sender) {
	for kind, send := range senders {
		senders[kind] = func(ctx context.Context, d deliver.Message) error {
			err, result := send(ctx, d), "done"
			if errors.Is(err, deliver.ErrRefused) {
				result = "refused"
			} else if err != nil {
				result = "failed"
			}
			m.deliveries.WithLabelValues(kind, result).Inc()
			return err
		}
	}
}
