package phone_test

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const (
	totpSecret = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	passphrase = "four unrelated words here"
)

var onPhone = phone.AddOptions{PhoneOnly: true, Passphrase: passphrase}

// beforeEachCall lets a test see the calls that a phone makes.
type beforeEachCall func(path, body string)

func (see beforeEachCall) RoundTrip(req *http.Request) (*http.Response, error) {
	var body []byte
	if req.Body != nil {
		body, _ = io.ReadAll(req.Body)
		req.Body = io.NopCloser(bytes.NewReader(body))
	}
	see(req.URL.Path, string(body))
	return http.DefaultTransport.RoundTrip(req)
}

func unlock(t *testing.T, p *phone.Phone) *phone.Vault {
	t.Helper()
	v, err := p.Unlock(t.Context(), idptest.PIN)
	idptest.Check(t, err)
	return v
}

func add(t *testing.T, v *phone.Vault, issuer string, opts phone.AddOptions) bool {
	t.Helper()
	added, err := v.Add(t.Context(), []phone.Key{{Issuer: issuer, Secret: totpSecret}}, opts)
	idptest.Check(t, err)
	return added[0]
}

func find(t *testing.T, v *phone.Vault, name string) phone.Entry {
	t.Helper()
	e, err := v.Find(t.Context(), name)
	idptest.Check(t, err)
	return e
}

func wantEntries(t *testing.T, v *phone.Vault, want ...string) {
	t.Helper()
	entries, err := v.List(t.Context())
	idptest.Check(t, err)
	var got []string
	for _, e := range entries {
		got = append(got, e.Name())
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the vault lists %q, want %q", got, want)
	}
}

func TestPasswordsAndPhoneOnlySecretsNeverReachTheServer(t *testing.T) {
	p := idptest.Start(t).NewPhone(t, "alice")
	var sent strings.Builder
	p.HTTPClient = &http.Client{Transport: beforeEachCall(func(_, body string) { sent.WriteString(body) })}
	v := unlock(t, p)
	add(t, v, "Bank", onPhone)
	file, err := os.ReadFile("../../testdata/imports/bitwarden.csv")
	idptest.Check(t, err)
	first, err := v.Import(t.Context(), file, "", phone.AddOptions{})
	idptest.Check(t, err)
	uris, err := p.Export(t.Context(), phone.Consent{PIN: idptest.PIN})
	idptest.Check(t, err)
	second, err := v.Import(t.Context(), []byte(strings.Join(uris, "\n")), "", phone.AddOptions{})
	idptest.Check(t, err)

	if len(first.Added) != 2 || len(second.Added) != 0 || len(second.AlreadyHad) != 3 {
		t.Errorf("the import gave %+v, and that of the export %+v", first, second)
	}
	for _, secret := range []string{"MANAGERPASSWORD", totpSecret, passphrase} {
		if strings.Contains(sent.String(), secret) {
			t.Errorf("the server was sent %q", secret)
		}
	}
}

func TestAPhoneOnlyEntryOutlastsARestartAndUsesTheServersClock(t *testing.T) {
	s := idptest.Start(t)
	s.Clock.Advance(time.Hour)
	s.Clock.Freeze()
	p := s.NewPhone(t, "alice")
	v := unlock(t, p)
	add(t, v, "Server", phone.AddOptions{})
	add(t, v, "Phone", phone.AddOptions{PhoneOnly: true, Passphrase: passphrase, Origins: []string{"https://Bücher.example:443/login"}})

	v = unlock(t, throughJSON(t, p))
	got, want := find(t, v, "phone"), find(t, v, "server")
	if !got.PhoneOnly || got.Code != want.Code || got.Next != want.Next || !slices.Equal(got.Origins, []string{"https://xn--bcher-kva.example"}) {
		t.Errorf("got %+v, want the codes of %+v", got, want)
	}
	idptest.Check(t, v.Rename(t.Context(), got.ID, "Renamed", ""))
	if add(t, v, "Phone", phone.AddOptions{PhoneOnly: true}) {
		t.Error("a renamed entry was added again")
	}
}

func TestTwoPhonesKeepEachOthersChanges(t *testing.T) {
	s := idptest.Start(t)
	firstPhone := s.NewPhone(t, "alice")
	first, second := unlock(t, firstPhone), unlock(t, s.NewPhone(t, "alice"))
	add(t, first, "A", onPhone)
	_, err := second.Add(t.Context(), []phone.Key{{Secret: totpSecret}}, phone.AddOptions{PhoneOnly: true})
	_ = refusalIn(t, err, "passphrase_required")
	_, err = second.Restore(t.Context(), "another passphrase")
	_ = refusalIn(t, err, "wrong_passphrase")
	wantEntries(t, second)
	// NFKC makes a no-break space a plain one.
	_, err = second.Restore(t.Context(), strings.ReplaceAll(passphrase, " ", "\u00A0"))
	idptest.Check(t, err)

	puts := 0
	firstPhone.HTTPClient = &http.Client{Transport: beforeEachCall(func(path, _ string) {
		if !strings.HasSuffix(path, "/backup/put") {
			return
		}
		if puts++; puts == 1 {
			add(t, second, "B", phone.AddOptions{PhoneOnly: true})
			idptest.Check(t, second.Delete(t.Context(), find(t, second, "A").ID))
		}
	})}
	add(t, first, "C", phone.AddOptions{PhoneOnly: true})
	wantEntries(t, first, "B", "C")
	if puts != 2 {
		t.Errorf("the phone saved %d times, want a refusal and a retry", puts)
	}
}
