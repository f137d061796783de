package upstream

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/sidekey-idp/sidekey/internal/config"
)

// gitHub is github.com or a GitHub Enterprise Server.
type gitHub struct {
	config config.Upstream
	oauth  *oauth2.Config
	api    *gitHubAPI
}

type gitHubCredential struct {
	Token string `json:"token"`
	// Refresh is empty for a token that does not expire.
	Refresh string `json:"refresh,omitempty"`
}

func newGitHub(c config.Upstream, redirectURI string, client *http.Client, now func() time.Time) *gitHub {
	return &gitHub{c, &oauth2.Config{
		ClientID: c.ClientID, ClientSecret: c.ClientSecret, RedirectURL: redirectURI, Scopes: c.Scopes,
		Endpoint: oauth2.Endpoint{
			AuthURL: c.BaseURL + "/login/oauth/authorize", TokenURL: c.BaseURL + "/login/oauth/access_token", AuthStyle: oauth2.AuthStyleInParams,
		},
	}, &gitHubAPI{base: c.APIURL, client: client, now: now, limited: map[string]time.Time{}}}
}

// Ping asks for the one resource that counts against no rate limit. An Enterprise
// Server may refuse it to strangers, or have it turned off, and is up all the same.
func (g *gitHub) Ping(ctx context.Context) error {
	r, err := get(ctx, g.api.client, g.api.base+"/rate_limit", "")
	if err == nil && r.status >= http.StatusInternalServerError {
		return r.decode(nil, "")
	}
	return err
}

// Check tries the client's secret with a code that is none.
func (g *gitHub) Check(ctx context.Context) (warnings []string, err error) {
	if err := g.Ping(ctx); err != nil {
		return nil, err
	}
	if len(g.config.AllowedGroups) == 0 && len(g.config.AllowedDomains) == 0 {
		warnings = append(warnings, "Anyone with an account there may enter; set allowed_groups or allowed_domains.")
	}
	_, err = g.oauth.Exchange(context.WithValue(ctx, oauth2.HTTPClient, g.api.client), rand.Text())
	return warnings, aboutClient(err)
}

func (g *gitHub) Advise(Identity) []string { return []string{undatedAdvice} }

func (g *gitHub) AuthURL(_ context.Context, a Attempt) (string, error) {
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(a.Verifier)}
	if a.Fresh {
		options = append(options, oauth2.SetAuthURLParam("prompt", "select_account"))
	}
	if a.Hint != "" {
		options = append(options, oauth2.SetAuthURLParam("login", a.Hint))
	}
	return g.oauth.AuthCodeURL(a.State, options...), nil
}

func (g *gitHub) Finish(ctx context.Context, a Attempt, callback url.Values) (Identity, error) {
	code, err := codeOf(a, callback, g.config.BaseURL+"/login/oauth", false)
	if err != nil {
		return Identity{}, err
	}
	token, err := g.oauth.Exchange(context.WithValue(ctx, oauth2.HTTPClient, g.api.client), code, oauth2.VerifierOption(a.Verifier))
	if err != nil {
		return Identity{}, tokenError(err, ErrBadResponse)
	}
	id, err := g.identity(ctx, token.AccessToken)
	if errors.Is(err, ErrCannotRecheck) {
		return Identity{}, because(ErrSetup, "the API refused a new token; check api_url")
	} else if err != nil {
		return Identity{}, err
	}
	id.Credential = encodeCredential(gitHubCredential{token.AccessToken, token.RefreshToken})
	return id, nil
}

func (g *gitHub) Recheck(ctx context.Context, subject, credential string) (Identity, error) {
	var saved gitHubCredential
	if unmarshal([]byte(credential), &saved) != nil || saved.Token == "" {
		return Identity{}, because(ErrCannotRecheck, "there is no token")
	}
	id, err := g.identity(ctx, saved.Token)
	if errors.Is(err, ErrCannotRecheck) && saved.Refresh != "" {
		var token *oauth2.Token
		if token, err = refresh(ctx, g.api.client, g.oauth, saved.Refresh); err != nil {
			return Identity{}, err
		}
		saved = gitHubCredential{token.AccessToken, token.RefreshToken}
		id, err = g.identity(ctx, saved.Token)
	}
	if err == nil && id.Subject != subject {
		id, err = Identity{}, because(ErrBadResponse, "the token is another user's")
	}
	id.Credential = encodeCredential(saved)
	return id, err
}

func (g *gitHub) identity(ctx context.Context, token string) (Identity, error) {
	var user struct {
		ID          int64
		Login, Name string
		Picture     string `json:"avatar_url"`
		Profile     string `json:"html_url"`
	}
	if _, err := g.api.get(ctx, g.api.base+"/user", token, &user); err != nil {
		return Identity{}, err
	}
	if user.ID == 0 {
		return Identity{}, because(ErrSetup, "the API named no user; check api_url")
	}
	email, err := g.email(ctx, token)
	if err != nil {
		return Identity{}, err
	}
	groups, err := g.groups(ctx, token)
	if err != nil {
		return Identity{}, err
	}
	return admit(g.config, Identity{
		Subject: strconv.FormatInt(user.ID, 10), Name: user.Login, DisplayName: user.Name, Email: email, EmailVerified: true, Groups: groups,
		Attributes: map[string]string{"picture": user.Picture, "profile": user.Profile},
	})
}

// email returns the best verified address, or "". The primary one is often private, and not the employer's.
func (g *gitHub) email(ctx context.Context, token string) (string, error) {
	emails, err := allPages[struct {
		Email             string
		Primary, Verified bool
	}](ctx, g.api, "/user/emails", token)
	best, bestRank := "", 0
	for _, e := range emails {
		rank := 1
		if e.Primary {
			rank++
		}
		if inDomains(e.Email, g.config.AllowedDomains) {
			rank += 2
		}
		if e.Verified && rank > bestRank {
			best, bestRank = e.Email, rank
		}
	}
	return best, err
}

func (g *gitHub) groups(ctx context.Context, token string) ([]string, error) {
	type organisation struct{ Login string }
	organisations, err := allPages[organisation](ctx, g.api, "/user/orgs", token)
	if err != nil {
		return nil, err
	}
	teams, err := allPages[struct {
		Slug         string
		Organization organisation
	}](ctx, g.api, "/user/teams", token)
	var groups []string
	for _, o := range organisations {
		groups = append(groups, strings.ToLower(o.Login))
	}
	for _, team := range teams {
		groups = append(groups, strings.ToLower(team.Organization.Login+"/"+team.Slug))
	}
	return groups, err
}
