package idptest

import "net/http"

// Closing any httptest.Server closes the default transport's idle connections, which can
// break a request that a parallel test is just sending. The wrapper hides that method.
func init() {
	http.DefaultTransport = struct{ http.RoundTripper }{http.DefaultTransport}
}
