// Package voiceapi is the voice.Matcher that calls an outside service. docs/voice-matcher.md
// describes the HTTP API. It is not an API itself.
package voiceapi

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/sidekey-idp/sidekey/flows/voice"
)

const (
	timeout  = 10 * time.Second
	maxReply = 256 << 10

	minDimensions, maxDimensions = 16, 4096
)

type service struct {
	url, token, name string
	client           *http.Client
	// model is the name that every reply must carry. It is nil until one is known.
	model atomic.Pointer[string]
}

// New returns the matcher at a URL, which gets the token, if any, as a bearer token.
//
// The URL's "model" parameter is the only model accepted, and is part of Name. Without
// it the first reply's model is, and a change across a restart goes unnoticed.
func New(address, token string) voice.Matcher {
	s := &service{url: address, token: token, name: "service", client: &http.Client{
		Timeout: timeout,
		// A redirect would send the recording somewhere that the admin did not name.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	if u, err := url.Parse(address); err == nil {
		// The rest of a URL may hold a secret, which can change while the model stays.
		s.name += " " + u.Host + u.Path
		if model := u.Query().Get("model"); model != "" {
			s.name += " " + model
			s.model.Store(&model)
		}
	}
	return s
}

func (s *service) Name() string { return s.name }

func (s *service) Embed(ctx context.Context, clip voice.Clip) (voice.Vector, error) {
	body, err := s.post(ctx, clip.WAV())
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	var vector voice.Vector
	if err == nil {
		vector, err = s.parse(body)
	}
	if err != nil {
		return nil, fmt.Errorf("voice %s: %w", s.name, err)
	}
	return vector, nil
}

func (s *service) post(ctx context.Context, wav []byte) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url, bytes.NewReader(wav))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "audio/wav")
	req.Header.Set("Accept", "application/json")
	if s.token != "" {
		req.Header.Set("Authorization", "Bearer "+s.token)
	}
	resp, err := s.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	switch resp.StatusCode {
	case http.StatusOK:
		return io.ReadAll(io.LimitReader(resp.Body, maxReply+1))
	case http.StatusUnprocessableEntity:
		return nil, voice.ErrBadAudio
	}
	return nil, fmt.Errorf("it answered with status %d; check its URL and token", resp.StatusCode)
}

func (s *service) parse(body []byte) (voice.Vector, error) {
	var reply struct {
		Model  string    `json:"model"`
		Vector []float64 `json:"vector"`
	}
	switch {
	case len(body) > maxReply:
		return nil, fmt.Errorf("its reply is over %d KiB", maxReply>>10)
	case json.Unmarshal(body, &reply) != nil || reply.Model == "":
		return nil, errors.New(`its reply is not JSON with a "model" and a "vector" of numbers`)
	case len(reply.Vector) < minDimensions || len(reply.Vector) > maxDimensions:
		return nil, fmt.Errorf("its vector has %d numbers, not %d to %d", len(reply.Vector), minDimensions, maxDimensions)
	}
	vector, err := voice.NewVector(reply.Vector)
	if err != nil {
		return nil, err
	}
	s.model.CompareAndSwap(nil, &reply.Model)
	if want := *s.model.Load(); reply.Model != want {
		return nil, fmt.Errorf("it used the model %.80q, not %.80q; restore that, or name the new one with ?model= in the URL", reply.Model, want)
	}
	return vector, nil
}
