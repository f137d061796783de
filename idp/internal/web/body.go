package web

import (
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// ErrTooLarge means that input is past its limit.
var ErrTooLarge = refusal.New("too_large", "web.too_large", "The request is too large.")

// Body reads a body of at most limit bytes.
func Body(c echo.Context, limit int64) ([]byte, error) {
	r := c.Request()
	arrived, err := admitBody(c)
	if err != nil {
		return nil, err
	}
	defer arrived()
	var body []byte
	if r.ContentLength <= limit {
		body, err = io.ReadAll(http.MaxBytesReader(c.Response().Writer, r.Body, limit))
	}
	if _, over := errors.AsType[*http.MaxBytesError](err); over || r.ContentLength > limit {
		return nil, ErrTooLarge.Saying("web.body_too_large", "The request's body is larger than the limit of %d bytes.", limit)
	} else if err != nil {
		return nil, refusal.Invalid("web.body_cut_short", "The request's body did not arrive whole.")
	}
	return body, nil
}

// Decode reads a JSON body into value. An empty body leaves it as it is.
func Decode(body []byte, value any) error {
	if len(body) > 0 && json.Unmarshal(body, value) != nil {
		return refusal.ErrBody
	}
	return nil
}

// JSONBody is Body and then Decode.
func JSONBody(c echo.Context, limit int64, value any) ([]byte, error) {
	body, err := Body(c, limit)
	if err == nil {
		err = Decode(body, value)
	}
	return body, err
}

// Params returns the form of a POST, or else the query, of at most limit bytes.
func Params(c echo.Context, limit int64) (url.Values, error) {
	r := c.Request()
	text := r.URL.RawQuery
	if r.Method == http.MethodPost {
		body, err := Body(c, limit)
		if err != nil {
			return nil, err
		}
		if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != echo.MIMEApplicationForm && len(body) > 0 {
			return nil, refusal.Invalid("web.body_not_form",
				"The body must be a form, with Content-Type %s.", echo.MIMEApplicationForm)
		}
		text = string(body)
	} else if int64(len(text)) > limit {
		return nil, ErrTooLarge.Saying("web.query_too_large", "The request's parameters are longer than the limit of %d bytes.", limit)
	}
	params, err := ParseQuery(text)
	if err != nil {
		return nil, refusal.Invalid("web.query_form",
			"The request's parameters are not form-encoded; percent-encode any '%%'.")
	}
	return params, nil
}

// ParseQuery is url.ParseQuery, but takes a semicolon as text, as browsers and the URL Standard do.
func ParseQuery(text string) (url.Values, error) {
	return url.ParseQuery(strings.ReplaceAll(text, ";", "%3B"))
}
