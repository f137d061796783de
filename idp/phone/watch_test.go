package phone_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestWatchSeesARequestComeAndGo(t *testing.T) {
	s := idptest.Start(t)
	p := s.NewPhone(t, "alice")
	payload := idptest.NewBrowser(t).Get(s.Website(t, idptest.ClientID).AuthURL()).Payload()
	var seen []int
	idptest.Check(t, p.Watch(t.Context(), func(pending []phone.Request) bool {
		if seen = slices.Compact(append(seen, len(pending))); len(seen) == 1 {
			_, err := p.Open(t.Context(), payload)
			idptest.Check(t, err)
		} else if len(pending) == 1 {
			idptest.Check(t, p.Deny(t.Context(), pending[0], false))
		}
		return len(seen) < 3
	}))
	if !slices.Equal(seen, []int{0, 1, 0}) {
		t.Errorf("saw %v requests in turn", seen)
	}
}

func TestWatchRenewsItsNonceAndEndsWithItsContext(t *testing.T) {
	s := idptest.Start(t)
	p := s.NewPhone(t, "alice")
	p.HTTPClient = &http.Client{Timeout: time.Nanosecond} // Not for a stream.
	s.Clock.Advance(time.Hour)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := p.Watch(ctx, func([]phone.Request) bool { cancel(); return true }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestARevokedPhoneCannotWatch(t *testing.T) {
	p := idptest.Start(t).NewPhone(t, "alice")
	idptest.Check(t, p.Remove(t.Context()))
	if refusal := refusalIn(t, p.Watch(t.Context(), nil), "unknown_phone"); refusal.Status != http.StatusUnauthorized {
		t.Errorf("got %+v", refusal)
	}
}
