package idp_test

import (
	"bufio"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// A page's stream leaves its handler on HTTP/1.1, and stays in it otherwise.
func TestAPageStreamEndsWithItsBrowserOrItsServer(t *testing.T) {
	for _, way := range []string{"HTTP/1.1", "HTTP/2", "a writer that only flushes"} {
		t.Run(way, func(t *testing.T) {
			server := httptest.NewUnstartedServer(nil)
			issuer := "https://" + server.Listener.Addr().String()
			provider, err := idp.New(idp.Config{
				Issuer: issuer, DataDir: t.TempDir(), RateLimits: new(false), Logger: slog.New(slog.DiscardHandler),
				Clients: []idp.Client{{ID: idptest.ClientID, Secret: idptest.ClientSecret, RedirectURIs: []string{idptest.Callback}}},
			})
			check(t, err)
			defer func() { check(t, provider.Close()) }()
			server.Config.Handler, server.EnableHTTP2 = provider, way == "HTTP/2"
			if way == "a writer that only flushes" {
				server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					provider.ServeHTTP(flushOnly{w, w.(http.Flusher)}, r)
				})
			}
			server.StartTLS()
			defer server.Close()
			browser := idptest.NewBrowser(t)
			browser.Client.Transport = server.Client().Transport
			page := browser.Get(issuer + "/authorize?" + url.Values{
				"client_id": {idptest.ClientID}, "redirect_uri": {idptest.Callback}, "response_type": {"code"}, "scope": {"openid"},
			}.Encode())
			listen := func() (reply *http.Response) {
				idptest.Eventually(t, "a stream is free", func() bool {
					reply, err = browser.Client.Get(page.URL + "/events")
					check(t, err)
					return reply.StatusCode == http.StatusOK || reply.Body.Close() != nil
				})
				equal(t, "the type", reply.Header.Get("Content-Type"), "text/event-stream")
				event, err := bufio.NewReader(reply.Body).ReadString('\n')
				check(t, err)
				contains(t, event, "pending")
				return reply
			}
			for range 40 { // More than one request may have at once.
				check(t, listen().Body.Close())
			}
			last := listen()
			provider.Drain()
			_, err = io.ReadAll(last.Body)
			check(t, err)
		})
	}
}

type flushOnly struct {
	http.ResponseWriter
	http.Flusher
}
