package load

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
)

// page is Sidekey's sign-in page, doing what its script does.
type page struct {
	*website
	url, payload string
	stream       io.ReadCloser
}

// openPage loads the page with its QR code, and opens its event stream.
func (w *website) openPage() (*page, error) {
	reply, err := w.http.Get(w.authURL("openid email"))
	body, err := read(reply, err)
	if err != nil {
		return nil, err
	}
	_, rest, found := bytes.Cut(body, []byte(`data-payload="`))
	if !found || !bytes.Contains(body, []byte("data:image/png")) {
		return nil, errors.New("the sign-in page has no QR code")
	}
	payload, _, _ := bytes.Cut(rest, []byte(`"`))
	p := &page{website: w, url: reply.Request.URL.String(), payload: html.UnescapeString(string(payload))}
	if reply, err = w.http.Get(p.url + "/events"); err != nil {
		return nil, err
	}
	if p.stream = reply.Body; reply.StatusCode != http.StatusOK {
		return nil, errors.Join(fmt.Errorf("the event stream: status %d", reply.StatusCode), p.stream.Close())
	}
	return p, nil
}

// rotate fetches the page's next QR code.
func (p *page) rotate() error {
	body, err := read(p.http.Post(p.url+"/code", "", nil))
	if err != nil {
		return err
	}
	var news struct{ Code struct{ Payload string } }
	err = json.Unmarshal(body, &news)
	p.payload = news.Code.Payload
	return err
}

// signIn is answer for one of the users that were written into the database.
func (p *page) signIn(ctx context.Context, u user, answer phone.Answer) (time.Duration, error) {
	soft, err := u.phone(p.provider.issuer, p.http.Transport)
	if err != nil {
		return 0, errors.Join(err, p.stream.Close())
	}
	return p.answer(ctx, soft, answer)
}

// answer scans the page with a phone, approves, and exchanges the code. It returns the
// time from when the phone begins to sign its approval until the page has its redirect.
func (p *page) answer(ctx context.Context, soft *phone.Phone, answer phone.Answer) (time.Duration, error) {
	defer p.stream.Close()
	r, err := soft.Claim(ctx, p.payload)
	if err != nil {
		return 0, err
	}
	began := time.Now()
	if err := soft.Approve(ctx, r, answer); err != nil {
		return 0, err
	}
	told := false
	for events := bufio.NewScanner(p.stream); events.Scan(); { // The stream ends with the approval.
		told = told || bytes.Contains(events.Bytes(), []byte(`"approved"`))
	}
	if !told {
		return 0, errors.New("the page was not told of the approval")
	}
	code, err := p.codeFrom(p.url)
	if err != nil {
		return 0, err
	}
	return time.Since(began), p.exchange(code)
}

// scan is a complete QR sign-in.
func (w *website) scan(ctx context.Context, u user, answer phone.Answer) error {
	p, err := w.openPage()
	if err == nil {
		_, err = p.signIn(ctx, u, answer)
	}
	return err
}
