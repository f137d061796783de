package durability

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// The steps of a sign-in return their errors, unlike idptest's, as the server may die at any one.

func (r *replica) enrol(ctx context.Context, link string) (*phone.Phone, error) {
	return phone.Enroll(ctx, link, phone.Options{PIN: idptest.PIN, HTTPClient: r.client})
}

// newPhone adds a user by the admin's command, and enrols their phone.
func (r *replica) newPhone(name string) *phone.Phone {
	t := r.site.t
	t.Helper()
	p, err := r.enrol(t.Context(), r.site.run("user", "add", name))
	check(t, err)
	return p
}

// reachedBy returns a copy of a phone that calls r.
func (r *replica) reachedBy(p *phone.Phone) *phone.Phone {
	state, err := json.Marshal(p)
	check(r.site.t, err)
	moved := &phone.Phone{HTTPClient: r.client}
	check(r.site.t, json.Unmarshal(state, moved))
	return moved
}

// page is a sign-in page in a browser of its own.
type page struct {
	cookies      http.CookieJar
	url, payload string
}

func (p *page) get(r *replica, address string) (*http.Response, error) {
	browser := *r.client
	browser.Jar = p.cookies
	browser.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
		if !strings.HasPrefix(next.URL.String(), issuer+"/") {
			return http.ErrUseLastResponse
		}
		return nil
	}
	return browser.Get(address)
}

var payload = regexp.MustCompile(`data-payload="([^"]+)"`)

func (r *replica) openPage() (*page, error) {
	p := &page{}
	p.cookies, _ = cookiejar.New(nil)
	reply, err := p.get(r, issuer+"/authorize?"+idptest.Set(url.Values{},
		"client_id", idptest.ClientID, "redirect_uri", idptest.Callback, "response_type", "code", "scope", "openid offline_access").Encode())
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	found := payload.FindSubmatch(body)
	if err != nil || found == nil {
		return nil, errors.Join(err, fmt.Errorf("no sign-in page: status %d", reply.StatusCode))
	}
	p.url, p.payload = reply.Request.URL.String(), string(found[1])
	return p, nil
}

// watch opens the page's event stream. The result reads on until the request is approved.
func (p *page) watch(t *testing.T, r *replica) (approved func() bool) {
	t.Helper()
	reply, err := p.get(r, p.url+"/events")
	check(t, err)
	t.Cleanup(func() { reply.Body.Close() })
	return func() bool {
		for events := bufio.NewScanner(reply.Body); events.Scan(); {
			if strings.Contains(events.Text(), `"approved"`) {
				return true
			}
		}
		return false
	}
}

// finish returns the authorization code.
func (p *page) finish(r *replica) (string, error) {
	reply, err := p.get(r, p.url)
	if err != nil {
		return "", err
	}
	defer reply.Body.Close()
	if to, err := reply.Location(); err == nil && to.Query().Has("code") {
		return to.Query().Get("code"), nil
	}
	return "", fmt.Errorf("no code: status %d", reply.StatusCode)
}

var (
	ownComputer     = phone.Answer{OwnComputer: true}
	errInvalidGrant = errors.New("invalid_grant")
)

type tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
	Error   string
}

func (r *replica) token(form ...string) (got tokens, err error) {
	reply, err := r.client.PostForm(issuer+"/token",
		idptest.Set(url.Values{"client_id": {idptest.ClientID}, "client_secret": {idptest.ClientSecret}}, form...))
	if err != nil {
		return got, err
	}
	defer reply.Body.Close()
	switch err = json.NewDecoder(reply.Body).Decode(&got); {
	case got.Error == errInvalidGrant.Error():
		err = errInvalidGrant
	case err == nil && got.Access == "":
		err = fmt.Errorf("no token: %s", got.Error)
	}
	return got, err
}

func (r *replica) exchange(code string) (tokens, error) {
	return r.token("grant_type", "authorization_code", "code", code, "redirect_uri", idptest.Callback)
}

func (r *replica) refresh(token string) (tokens, error) {
	return r.token("grant_type", "refresh_token", "refresh_token", token)
}

// status returns that of a GET, with an access token or "".
func (r *replica) status(path, token string) int {
	t := r.site.t
	t.Helper()
	request, err := http.NewRequest(http.MethodGet, issuer+path, nil)
	check(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	reply, err := r.client.Do(request)
	check(t, err)
	defer reply.Body.Close()
	_, err = io.Copy(io.Discard, reply.Body)
	check(t, err)
	return reply.StatusCode
}

// signIn returns the spent code and what it bought.
func (r *replica) signIn(ctx context.Context, p *phone.Phone, answer phone.Answer) (code string, got tokens, err error) {
	page, err := r.openPage()
	if err == nil {
		_, err = p.Scan(ctx, page.payload, answer)
	}
	if err == nil {
		code, err = page.finish(r)
	}
	if err == nil {
		got, err = r.exchange(code)
	}
	return code, got, err
}

// addEntry returns the account name of a new vault entry.
func addEntry(ctx context.Context, vault *phone.Vault) (string, error) {
	account := rand.Text()
	key, err := phone.ParseKey("otpauth://totp/Example:" + account + "?secret=" + (rand.Text() + rand.Text())[:32])
	if err == nil {
		_, err = vault.Add(ctx, []phone.Key{key}, phone.AddOptions{})
	}
	return account, err
}

func unlock(t *testing.T, p *phone.Phone) *phone.Vault {
	t.Helper()
	vault, err := p.Unlock(t.Context(), idptest.PIN)
	check(t, err)
	return vault
}

func vaultHolds(t *testing.T, p *phone.Phone, accounts ...string) {
	t.Helper()
	entries, err := unlock(t, p).List(t.Context())
	check(t, err)
	held := map[string]bool{}
	for _, entry := range entries {
		held[entry.Account] = true
	}
	for _, account := range accounts {
		if !held[account] {
			t.Errorf("the vault entry %s is lost", account)
		}
	}
}

func refusal(err error) *phone.Error {
	if refused, ok := errors.AsType[*phone.Error](err); ok {
		return refused
	}
	return &phone.Error{}
}
