package oidc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/send"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file is Client-Initiated Backchannel Authentication 1.0, which the library lacks.

const (
	grantCIBA oidc.GrantType = "urn:openid:params:grant-type:ciba"

	cibaLife    = 2 * time.Minute
	maxCIBALife = 10 * time.Minute
	maxMessage  = 200
)

// bearerForm is from RFC 6750, section 2.1.
var bearerForm = regexp.MustCompile(`^[A-Za-z0-9._~+/-]+=*$`)

var errMessage = refusal.New("invalid_binding_message", "oidc.message", "binding_message cannot be shown")

type ping struct {
	Token     string `json:"token,omitempty"`
	RequestID string `json:"auth_req_id"`
}

func (s *Server) beginCIBA(c echo.Context, client *clients.Client) (any, error) {
	r := c.Request()
	ctx, form := r.Context(), r.Form
	life, err := checkCIBA(client, form)
	if err != nil {
		return nil, err
	}
	want, scope, err := s.parseWant(client, form)
	if err == nil {
		err = s.readIDTokenHint(ctx, &want, form)
	}
	if err != nil {
		return nil, err
	}
	secret, kept := seal.NewToken(), polled{Scope: scope}
	if client.CIBANotificationURI != "" {
		plain, err := json.Marshal(ping{form.Get("client_notification_token"), secret})
		if err != nil {
			return nil, err
		}
		kept.Ping = s.sealed.SealText(plain, "ping")
	}
	want.Kept = kept
	err = s.SignIns.BeginBackchannel(ctx, secret, want, s.Site.AddressText(r), form.Get("binding_message"), life)
	if errors.Is(err, approval.ErrUnreachable) {
		return nil, denial(approval.Unmet)
	}
	return echo.Map{"auth_req_id": secret, "expires_in": int(life.Seconds()), "interval": int(pollInterval.Seconds())}, err
}

// checkCIBA returns how long the request lasts.
func checkCIBA(client *clients.Client, form url.Values) (time.Duration, error) {
	token := form.Get("client_notification_token")
	switch {
	case form.Get("request") != "":
		return 0, errRequest.Saying("oidc.ciba_signed", "signed requests are not supported; send plain parameters")
	case strings.TrimSpace(form.Get("scope")) == "":
		return 0, errRequest.Saying("oidc.ciba_no_scope", "scope is missing; it must hold openid")
	case !slices.Contains(parseScopes(client, form.Get("scope")), scopeOpenID):
		return 0, grants.ErrScope.Saying("oidc.ciba_no_openid", "scope must hold openid")
	case form.Get("login_hint_token") != "" || (form.Get("login_hint") == "") == (form.Get("id_token_hint") == ""):
		return 0, errRequest.Saying("oidc.ciba_hints", "name the user by exactly one of login_hint and id_token_hint")
	case client.CIBANotificationURI != "" && (len(token) > 1024 || !bearerForm.MatchString(token)):
		return 0, errRequest.Saying("oidc.ciba_notification_token",
			"ping mode needs a client_notification_token: a bearer token of at most 1024 characters")
	}
	if err := refusal.CheckText("binding_message", form.Get("binding_message"), maxMessage); err != nil {
		return 0, errMessage.Because(err)
	}
	if form.Get("requested_expiry") == "" {
		return cibaLife, nil
	}
	seconds, err := strconv.ParseUint(form.Get("requested_expiry"), 10, 32)
	if err != nil || seconds == 0 {
		return 0, errRequest.Saying("oidc.ciba_expiry", "requested_expiry must be a positive whole number of seconds")
	}
	return min(time.Duration(seconds)*time.Second, maxCIBALife), nil
}

func (s *Server) cibaToken(c echo.Context, client *clients.Client) (any, error) {
	secret := c.Request().Form.Get("auth_req_id")
	if secret == "" {
		return nil, errRequest.Saying("oidc.ciba_no_request", "auth_req_id is missing")
	}
	return s.poll(c, client, signin.ByBackchannel, secret)
}

// SendPing tells a client in ping mode that its request was answered. It is a deliver.Sender.
func (s *Server) SendPing(ctx context.Context, d deliver.Message) error {
	client, err := s.Clients.Find(ctx, d.Recipient)
	if client == nil || client.CIBANotificationURI == "" {
		return err
	}
	r, err := s.SignIns.Load(ctx, signin.ByBackchannel, d.About)
	switch {
	case errors.Is(err, approval.ErrGone), r.State == approval.Consumed:
		return nil
	case err != nil:
		return err
	}
	var (
		kept polled
		p    ping
	)
	if err := json.Unmarshal(r.Kept, &kept); err != nil {
		return err
	}
	plain, err := s.sealed.OpenText(kept.Ping, "ping")
	if err != nil {
		return err
	}
	if err := json.Unmarshal(plain, &p); err != nil {
		return err
	}
	body, err := json.Marshal(ping{RequestID: p.RequestID})
	if err != nil {
		return err
	}
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, client.CIBANotificationURI, bytes.NewReader(body))
	if err != nil {
		return err
	}
	post.Header.Set("Content-Type", echo.MIMEApplicationJSON)
	post.Header.Set("Authorization", "Bearer "+p.Token)
	return send.Post(s.callerFor(client), post)
}
