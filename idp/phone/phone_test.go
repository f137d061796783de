package phone_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func refusalIn(t *testing.T, err error, code string) *phone.Error {
	t.Helper()
	refusal, ok := errors.AsType[*phone.Error](err)
	if !ok || refusal.Code != code {
		t.Fatalf("got %v, want %s", err, code)
	}
	return refusal
}

func throughJSON[T any](t *testing.T, value *T) *T {
	t.Helper()
	saved, err := json.Marshal(value)
	idptest.Check(t, err)
	restored := new(T)
	idptest.Check(t, json.Unmarshal(saved, restored))
	return restored
}

func TestASavedPhoneApprovesASavedRequest(t *testing.T) {
	s := idptest.Start(t)
	p, website, browser := s.NewPhone(t, "alice"), s.Website(t, idptest.ClientID), idptest.NewBrowser(t)
	page := browser.Get(website.AuthURL())
	r, err := p.Claim(t.Context(), page.ShortCode())
	idptest.Check(t, err)
	if r.Prompt.User != "alice" || r.Prompt.Client.Name != "Team wiki" || r.Prompt.Client.Origin != "https://wiki.example.com" {
		t.Errorf("the prompt is %+v", r.Prompt)
	}
	idptest.Check(t, throughJSON(t, p).Approve(t.Context(), *throughJSON(t, &r), phone.Answer{PIN: idptest.PIN}))
	if claims := website.Exchange(browser.Get(page.URL).Response().Get("code")).Claims; claims["trust_level"] != 2.0 {
		t.Errorf("the claims are %v", claims)
	}
}

func TestScanningAgainAfterAWrongPIN(t *testing.T) {
	s := idptest.Start(t)
	p, other := s.NewPhone(t, "alice"), s.NewPhone(t, "bob")
	payload := idptest.NewBrowser(t).Get(s.Website(t, idptest.ClientID).AuthURL()).Payload()
	r, err := p.Scan(t.Context(), payload, phone.Answer{PIN: "0000"})
	if refusal := refusalIn(t, err, "wrong_pin"); refusal.TriesLeft != 4 || refusal.Status != http.StatusForbidden || r.ID == "" {
		t.Errorf("got %+v with request %q", refusal, r.ID)
	}
	_, err = other.Scan(t.Context(), payload, phone.Answer{})
	_ = refusalIn(t, err, "code_used")

	r.Kind = "future"
	if err := p.Approve(t.Context(), r, phone.Answer{}); err == nil || !strings.Contains(err.Error(), `the kind "future"`) {
		t.Errorf("an unknown kind gave %v", err)
	}
	_, err = p.Scan(t.Context(), payload, phone.Answer{PIN: idptest.PIN})
	idptest.Check(t, err)
}

func TestAnIdlePhoneMakesManyCallsAtOnce(t *testing.T) {
	s := idptest.Start(t)
	p := s.NewPhone(t, "alice")
	s.Clock.Advance(time.Hour)
	var calls sync.WaitGroup
	for range 8 {
		calls.Go(func() {
			if account, err := p.Me(t.Context()); err != nil || account.User.Name != "alice" || account.Phone.ID != p.ID() {
				t.Errorf("got %+v, %v", account, err)
			}
		})
	}
	calls.Wait()
	idptest.Check(t, p.Remove(t.Context()))
	_, err := p.Me(t.Context())
	_ = refusalIn(t, err, "unknown_phone")
}

// lossy loses the first reply to an enrolment.
type lossy struct{ lost bool }

func (l *lossy) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := http.DefaultTransport.RoundTrip(r)
	if err == nil && !l.lost && strings.HasSuffix(r.URL.Path, "/enroll") {
		l.lost = true
		return nil, errors.Join(io.ErrUnexpectedEOF, resp.Body.Close())
	}
	return resp, err
}

func TestEnrolmentSurvivesALostReply(t *testing.T) {
	s, network := idptest.Start(t), new(lossy)
	p, err := phone.Enroll(t.Context(), s.AddUser(t, "alice"), phone.Options{PIN: idptest.PIN, HTTPClient: &http.Client{Transport: network}})
	idptest.Check(t, err)
	phones, err := s.Store.Phones(t.Context(), s.User(t, "alice").ID)
	if err != nil || !network.lost || len(phones) != 1 || phones[0].ID != p.ID() {
		t.Errorf("lost: %t; the phones are %+v, %v", network.lost, phones, err)
	}
}

// offline fails a test that makes any call.
type offline struct{ t *testing.T }

func (o offline) RoundTrip(r *http.Request) (*http.Response, error) {
	o.t.Errorf("called %s", r.URL)
	return nil, errors.ErrUnsupported
}

func TestABadLinkIsRefusedBeforeAnyCall(t *testing.T) {
	for link, want := range map[string]string{
		"https://id.example.com/phone/":             "no enrol link",
		"https://id.example.com/phone/#enroll=":     "no enrol link",
		"id.example.com/phone/#enroll=token":        "address is not valid",
		"http://id.example.com/phone/#enroll=token": "would expose the PIN",
	} {
		_, err := phone.Enroll(t.Context(), link, phone.Options{PIN: idptest.PIN, HTTPClient: &http.Client{Transport: offline{t}}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", link, err, want)
		}
	}
}

func TestAnotherServerIsNamedAndNoRedirectIsFollowed(t *testing.T) {
	for want, reply := range map[string]http.HandlerFunc{
		"no Sidekey-Nonce header": func(http.ResponseWriter, *http.Request) {},
		"HTTP 404":                http.NotFound,
		"HTTP 307": func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Sidekey-Nonce", "n")
			switch r.URL.Path {
			case "/phone/api/enroll":
				http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
			case "/elsewhere":
				t.Error("the PIN followed a redirect")
			}
		},
	} {
		server := httptest.NewServer(reply)
		_, err := phone.Enroll(t.Context(), server.URL+"/phone/#enroll=token", phone.Options{PIN: idptest.PIN})
		if err == nil || !strings.Contains(err.Error(), server.URL+" answered with "+want) {
			t.Errorf("got %v, want %q", err, want)
		}
		server.Close()
	}
}

func TestDamagedStateIsRefusedWithoutQuotingTheKey(t *testing.T) {
	p := idptest.Start(t).NewPhone(t, "alice")
	saved, err := json.Marshal(p)
	idptest.Check(t, err)
	var state struct{ Key struct{ D string } }
	idptest.Check(t, json.Unmarshal(saved, &state))
	for _, tc := range []struct{ old, changed, want string }{
		{`"version":1`, `"version":2`, "use a newer Sidekey"},
		{`"d":`, `"e":`, "damaged"},
		{`"id":`, `"name":`, "damaged"},
		{"127.0.0.1", "id.example.com", "would expose the PIN"},
	} {
		err := json.Unmarshal([]byte(strings.Replace(string(saved), tc.old, tc.changed, 1)), new(phone.Phone))
		if err == nil || !strings.Contains(err.Error(), tc.want) || strings.Contains(err.Error(), state.Key.D) {
			t.Errorf("with %s: got %v, want %q", tc.changed, err, tc.want)
		}
	}
	if got, want := fmt.Sprintf("%+v", p), "phone "+p.ID()+" at "+p.Issuer(); got != want {
		t.Errorf("a log would show %q", got)
	}
	if _, err := new(phone.Phone).Me(t.Context()); err == nil || !strings.Contains(err.Error(), "not enrolled") {
		t.Errorf("the zero Phone gave %v", err)
	}
}
