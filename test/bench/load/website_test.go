package load

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"time"
)

// What peer.mjs gives its clients. The callback is never dialled.
const (
	secret   = "load-secret-0123456789abcdef0123456789"
	callback = "http://127.0.0.1:9/cb"
)

// website is a client of either provider, together with one visitor's browser.
type website struct {
	provider *process
	id       string
	http     *http.Client
	held     tokens
}

type tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
	ID      string `json:"id_token"`
}

func newWebsite(provider *process, id string, via http.RoundTripper) *website {
	jar, _ := cookiejar.New(nil) // It cannot fail.
	return &website{provider: provider, id: id, http: &http.Client{
		Jar: jar, Transport: via,
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if next.URL.Host != via[0].URL.Host || len(via) > 10 {
				return http.ErrUseLastResponse
			}
			return nil
		},
	}}
}

func newTransport() *http.Transport {
	return &http.Transport{MaxIdleConnsPerHost: 4 * crowd, ResponseHeaderTimeout: 20 * time.Second}
}

// newTransportTrusting speaks HTTP/2 to an https address, as a browser does.
func newTransportTrusting(roots *x509.CertPool) *http.Transport {
	via := newTransport()
	via.TLSClientConfig, via.ForceAttemptHTTP2 = &tls.Config{RootCAs: roots}, true
	return via
}

// read returns the body of a reply that must be a 200.
func read(reply *http.Response, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	if err == nil && reply.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: status %d: %.200s", reply.Request.URL.Path, reply.StatusCode, body)
	}
	return body, err
}

func (w *website) call(r *http.Request, into any) error {
	body, err := read(w.http.Do(r))
	if err != nil {
		return err
	}
	return json.Unmarshal(body, into)
}

func (w *website) grant(form url.Values) (t tokens, err error) {
	r, err := http.NewRequest(http.MethodPost, w.provider.token, strings.NewReader(form.Encode()))
	if err != nil {
		return t, err
	}
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.SetBasicAuth(w.id, secret)
	if err = w.call(r, &t); err == nil && (t.Access == "" || t.ID == "" && form.Get("grant_type") != "client_credentials") {
		err = fmt.Errorf("%s: a token is missing", form.Get("grant_type"))
	}
	return t, err
}

func (w *website) authURL(scope string) string {
	return w.provider.authorize + "?" + url.Values{
		"client_id": {w.id}, "redirect_uri": {callback}, "response_type": {"code"}, "scope": {scope}, "state": {"s"}, "nonce": {"n"},
	}.Encode()
}

// codeFrom opens an address that must redirect to the callback.
func (w *website) codeFrom(address string) (string, error) {
	reply, err := w.http.Get(address)
	if err != nil {
		return "", err
	}
	defer reply.Body.Close()
	_, _ = io.Copy(io.Discard, reply.Body) // So that the connection is kept.
	to, err := reply.Location()
	if err != nil || to.Query().Get("code") == "" {
		return "", fmt.Errorf("%s: status %d, and no code in %v", reply.Request.URL.Path, reply.StatusCode, to)
	}
	return to.Query().Get("code"), nil
}

func (w *website) exchange(code string) (err error) {
	w.held, err = w.grant(url.Values{"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {callback}})
	return err
}

// resume is the code flow for a browser that has a session.
func (w *website) resume(scope string) error {
	code, err := w.codeFrom(w.authURL(scope))
	if err != nil {
		return err
	}
	return w.exchange(code)
}

func (w *website) codeFlow() error { return w.resume("openid email") }

func (w *website) refresh() (err error) {
	old := w.held.Refresh
	if w.held, err = w.grant(url.Values{"grant_type": {"refresh_token"}, "refresh_token": {old}}); err == nil && w.held.Refresh == old {
		err = fmt.Errorf("%s did not rotate the refresh token", w.provider.issuer)
	}
	return err
}

func (w *website) userinfo() error {
	r, err := http.NewRequest(http.MethodGet, w.provider.userinfo, nil)
	if err != nil {
		return err
	}
	r.Header.Set("Authorization", "Bearer "+w.held.Access)
	var claims struct{ Email string }
	if err = w.call(r, &claims); err == nil && claims.Email == "" {
		err = fmt.Errorf("%s: userinfo has no email", w.provider.issuer)
	}
	return err
}

func (w *website) clientCredentials() error {
	_, err := w.grant(url.Values{"grant_type": {"client_credentials"}})
	return err
}
