package oidc

import (
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// This file is Pushed Authorization Requests (RFC 9126).

const pushedPrefix = "urn:ietf:params:oauth:request_uri:"

// push checks an authorization request as /authorize will, and keeps it for the browser to name.
func (s *Server) push(c echo.Context) error {
	r := c.Request()
	client, err := s.authenticate(c)
	if err == nil {
		err = s.limitStranger(r, client)
	}
	if err != nil {
		return err
	}
	params, err := s.parsePushed(c, client)
	if err != nil {
		return err
	}
	query, err := pack(params)
	if err != nil {
		return err
	}
	secret, err := s.Grants.Push(r.Context(), client, query, s.Site.Source(r))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, echo.Map{"request_uri": pushedPrefix + secret, "expires_in": int(grants.PushedLife.Seconds())})
}

func (s *Server) parsePushed(c echo.Context, client *clients.Client) (params url.Values, err error) {
	r := c.Request()
	if params = maps.Clone(r.Form); params.Get("request_uri") != "" {
		return nil, errRequest.Saying("oidc.pushed_uri", "a pushed request cannot hold request_uri")
	}
	if object := params.Get("request"); object != "" {
		if params, err = s.readSigned(r, client, object); err != nil {
			return nil, err
		}
	}
	// A proof binds the code to its key, as dpop_jkt does (RFC 9449, section 10.1).
	switch key, err := s.provenKey(c, client); {
	case err != nil:
		return nil, err
	case key == "":
	case params.Get("dpop_jkt") != "" && params.Get("dpop_jkt") != key:
		return nil, errProof.Saying("oidc.pushed_other_key", "dpop_jkt is not the thumbprint of the DPoP proof's key")
	default:
		params.Set("dpop_jkt", key)
	}
	params.Set("client_id", client.ID)
	params.Set(pushedMark, "pushed")
	want, _, err := s.parseAuthorization(client, params)
	if err == nil {
		err = s.readIDTokenHint(r.Context(), &want, params)
	}
	return params, err
}

// readPushed returns the parameters that a request_uri stands for. Sidekey fetches no other kind of request_uri.
func (s *Server) readPushed(r *http.Request, client *clients.Client, uri string) (url.Values, error) {
	secret, ours := strings.CutPrefix(uri, pushedPrefix)
	if !ours {
		return nil, refusal.New("request_uri_not_supported", "oidc.request_uri", "request_uri must come from the pushed authorization request endpoint")
	}
	query, id, err := s.Grants.Pushed(r.Context(), client, secret)
	if err != nil {
		return nil, err
	}
	params, err := web.ParseQuery(query)
	params.Set(pushedMark, id)
	return params, err
}
