package idptest

import (
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

// Browser keeps cookies and runs no script. It follows redirects only within the
// host that it was sent to, so it never calls a website.
type Browser struct {
	t      testing.TB
	Client *http.Client
	// Header is added to every request.
	Header http.Header
}

// NewBrowser returns a browser with no cookies.
func NewBrowser(t testing.TB) *Browser {
	t.Helper()
	jar, err := cookiejar.New(nil)
	Check(t, err)
	stayOnHost := func(next *http.Request, via []*http.Request) error {
		if next.URL.Host != via[0].URL.Host || len(via) > 10 {
			return http.ErrUseLastResponse
		}
		return nil
	}
	return &Browser{t, &http.Client{Jar: jar, CheckRedirect: stayOnHost}, http.Header{
		"User-Agent": {"Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0"},
	}}
}

// Page is where a browser came to rest.
type Page struct {
	t      testing.TB
	Status int
	Header http.Header
	// URL is the page's own address, and Location that of the website to which it redirects.
	URL, Location string
	Body          string
}

// Get opens an address.
func (b *Browser) Get(address string) *Page {
	b.t.Helper()
	return b.Do(http.MethodGet, address, "")
}

// Post submits a form.
func (b *Browser) Post(address string, form url.Values) *Page {
	b.t.Helper()
	return b.Do(http.MethodPost, address, form.Encode())
}

// Do sends any request. A body is labelled as a form, unless Header says otherwise.
func (b *Browser) Do(method, address, body string) *Page {
	b.t.Helper()
	r, err := http.NewRequestWithContext(b.t.Context(), method, address, strings.NewReader(body))
	Check(b.t, err)
	r.Header = b.Header.Clone()
	if body != "" && r.Header.Get("Content-Type") == "" {
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	reply, err := b.Client.Do(r)
	Check(b.t, err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	Check(b.t, err)
	return &Page{b.t, reply.StatusCode, reply.Header, reply.Request.URL.String(), reply.Header.Get("Location"), string(text)}
}

// Find returns the first group of a pattern that the page must match.
func (p *Page) Find(pattern string) string {
	p.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(p.Body)
	if match == nil {
		p.t.Fatalf("%s (status %d, location %q) does not match %s:\n%s", p.URL, p.Status, p.Location, pattern, p.Body)
	}
	return html.UnescapeString(match[1])
}

// Payload returns the text of the sign-in page's QR code.
func (p *Page) Payload() string {
	p.t.Helper()
	return p.Find(`data-payload="([^"]+)"`)
}

// ShortCode returns the sign-in page's typed code.
func (p *Page) ShortCode() string {
	p.t.Helper()
	return p.Find(`id="code-short"[^>]*>([^<]+)<`)
}

var hiddenField = regexp.MustCompile(`<input type="hidden" name="([^"]*)" value="([^"]*)"`)

// Fields returns the page's hidden fields.
func (p *Page) Fields() url.Values {
	fields := url.Values{}
	for _, match := range hiddenField.FindAllStringSubmatch(p.Body, -1) {
		fields.Add(html.UnescapeString(match[1]), html.UnescapeString(match[2]))
	}
	return fields
}

// Response returns the parameters that the page, which must redirect, sends to a website.
func (p *Page) Response() url.Values {
	p.t.Helper()
	to, err := url.Parse(p.Location)
	if err != nil || p.Location == "" {
		p.t.Fatalf("%s (status %d) does not redirect:\n%s", p.URL, p.Status, p.Body)
	}
	return to.Query()
}

// JSON returns the body, which must be a JSON object.
func (p *Page) JSON() Object {
	p.t.Helper()
	var object Object
	if err := json.Unmarshal([]byte(p.Body), &object); err != nil {
		p.t.Fatalf("%s (status %d) is no JSON object: %s", p.URL, p.Status, p.Body)
	}
	return object
}

// Object is a JSON object.
type Object map[string]any

// Text returns a member that is a string, or else "".
func (o Object) Text(name string) string {
	text, _ := o[name].(string)
	return text
}

// Number returns the number that the step-up page shows for the phone.
func (p *Page) Number() string {
	p.t.Helper()
	return p.Find(`role="status"[^>]*>\s*(\d\d)\s*<`)
}
