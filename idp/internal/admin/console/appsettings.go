package console

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/idp/internal/admin/recipes"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// This file holds the forms for an app's settings. Each field has the name of its config key.

func accessFields(s clients.Settings) []*field {
	return []*field{
		lines("allowed_groups", "Allowed groups", "One on each line. Empty admits every user.", s.AllowedGroups),
		choice("select", "min_trust", "Least trust level", fmt.Sprint(s.MinTrust),
			"1", "1: the phone", "2", "2: the phone and its PIN, or a passkey", "3", "3: also a passkey or voice on the phone"),
	}
}

func (v *visit) settingsFields(s clients.Settings) (usual, more []*field) {
	grants := choice("checks", "grants", "Grants", "", clients.GrantCode, "Authorization code", clients.GrantRefresh, "Refresh token",
		clients.GrantClientCredentials, "Client credentials", clients.GrantDevice, "Device code", clients.GrantCIBA, "CIBA")
	grants.Values = s.Grants
	places := "One on each line. Empty means anywhere. The config has " + cmp.Or(strings.Join(v.Places(), ", "), "no places") + "."
	apis := "One on each line. The config has " + cmp.Or(strings.Join(v.APIs(), ", "), "no APIs") + "."
	usual = append([]*field{
		text("name", "Name", "Users see it on their phone.", s.Name),
		text("home_url", "Address", "Where the list of a user’s apps leads.", s.HomeURL),
		lines("redirect_uris", "Redirect URIs", "One on each line, exactly as the app sends it.", s.RedirectURIs),
		text("backchannel_logout_uri", "Back-channel logout URI", "Without it, the app does not hear when a sign-in is ended on the phone.", s.BackchannelLogoutURI),
	}, accessFields(s)...)
	return usual, []*field{
		check("phishing_resistant", "Needs a passkey on the sign-in page", "A relayed QR code is then not enough.", s.PhishingResistant),
		check("same_network", "Needs the phone on the computer’s network", "", s.SameNetwork),
		lines("places", "Places", places, s.Places),
		lines("gate", "Gate origins", "One on each line, for an app whose proxy asks the gate.", s.Gate),
		lines("post_logout_redirect_uris", "Post-logout redirect URIs", "One on each line.", s.PostLogoutRedirectURIs),
		text("frontchannel_logout_uri", "Front-channel logout URI", "", s.FrontchannelLogoutURI),
		check("shared_refresh", "Gets refresh tokens on shared computers", "They end with the sign-in. It needs a secret or keys.", s.SharedRefresh),
		text("shared_idle", "Idle limit on shared computers", "Such as 30m. Empty means the server’s.", config.FormatDuration(s.Lifetimes.Idle)),
		text("shared_sign_in", "Longest sign-in on shared computers", "Such as 8h. Empty means the server’s.", config.FormatDuration(s.Lifetimes.SignIn)),
		text("access_token", "Lifetime of access tokens", "Such as 5m. Empty means the server’s.", config.FormatDuration(s.Lifetimes.AccessToken)),
		text("id_token", "Lifetime of ID tokens", "Such as 5m. Empty means the server’s.", config.FormatDuration(s.Lifetimes.IDToken)),
		text("refresh_token", "Lifetime of an unused refresh token", "Such as 7d. Empty means the server’s.", config.FormatDuration(s.Lifetimes.RefreshToken)),
		check("keep_refresh_token", "Its refresh tokens do not rotate", "For an app that loses the new one. It needs a secret or keys.", s.KeepRefreshToken),
		grants,
		lines("apis", "APIs that it may ask for", apis, s.APIs),
		lines("scopes", "Its own scopes", "One on each line.", s.Scopes),
		input("lines", "claims", "Its own claims", "As in the config, such as: - {name: role, value: Admin, groups: [admins]}", config.FormatClaims(s.Claims)),
		lines("visible_groups", "Groups that it sees", "One on each line, and * at the end matches the rest of a name. Empty means all.", s.VisibleGroups),
		check("minimal_id_token", "Gets a minimal ID token", "The other claims are then in userinfo alone.", s.MinimalIDToken),
		choice("select", "id_token_alg", "ID token algorithm", s.IDTokenAlg, "RS256", "RS256", "ES256", "ES256"),
		input("lines", "jwks", "Public keys", "A JSON key set or a PEM public key, for private_key_jwt.", s.JWKS),
		text("jwks_uri", "Address of its public keys", "Instead of the keys themselves.", s.JWKSURI),
		choice("select", "profile", "Security profile", s.Profile, "", "None", clients.ProfileFAPI2, "FAPI 2.0"),
		check("require_par", "Must push its authorization requests (PAR)", "", s.RequirePAR),
		check("require_signed_requests", "Must sign its authorization requests", "", s.RequireSignedRequests),
		check("require_dpop", "Must bind its tokens to a key (DPoP)", "", s.RequireDPoP),
		text("ciba_notification_uri", "CIBA notification URI", "", s.CIBANotificationURI),
		check("upstream_sign_in", "Offers the upstreams on its sign-in page", "", *s.UpstreamSignIn),
		check("introspect", "May introspect other apps’ tokens", "", s.Introspect),
		check("forms", "May ask for information on the phone", "", s.Forms),
	}
}

// readBasics reads the fields that a recipe asks for too.
func (v *visit) readBasics(s *clients.Settings) error {
	level, err := strconv.Atoi(v.value("min_trust"))
	if err != nil || level < 1 {
		return refusal.Invalid("console.min_trust", "Choose a trust level.").With("field", "min_trust")
	}
	s.Name, s.HomeURL, s.AllowedGroups, s.MinTrust = v.value("name"), v.value("home_url"), v.list("allowed_groups"), trust.Level(level)
	return nil
}

func (v *visit) readSettings(s *clients.Settings) (err error) {
	s.RedirectURIs, s.PostLogoutRedirectURIs, s.Gate = v.list("redirect_uris"), v.list("post_logout_redirect_uris"), v.list("gate")
	s.BackchannelLogoutURI, s.FrontchannelLogoutURI = v.value("backchannel_logout_uri"), v.value("frontchannel_logout_uri")
	s.CIBANotificationURI, s.IDTokenAlg, s.JWKS = v.value("ciba_notification_uri"), v.value("id_token_alg"), v.value("jwks")
	s.Grants, s.Scopes, s.Places = v.posted["grants"], v.list("scopes"), v.list("places")
	s.PhishingResistant, s.SameNetwork, s.SharedRefresh = v.ticked("phishing_resistant"), v.ticked("same_network"), v.ticked("shared_refresh")
	s.UpstreamSignIn, s.Introspect, s.Forms = new(v.ticked("upstream_sign_in")), v.ticked("introspect"), v.ticked("forms")
	s.JWKSURI, s.Profile, s.APIs, s.VisibleGroups = v.value("jwks_uri"), v.value("profile"), v.list("apis"), v.list("visible_groups")
	s.RequirePAR, s.RequireSignedRequests, s.RequireDPoP = v.ticked("require_par"), v.ticked("require_signed_requests"), v.ticked("require_dpop")
	s.MinimalIDToken, s.KeepRefreshToken = v.ticked("minimal_id_token"), v.ticked("keep_refresh_token")
	if len(s.Grants) == 0 { // No grants would be taken for the usual two.
		return refusal.Invalid("console.no_grants", "Tick at least one grant.").With("field", "grants")
	}
	if s.Claims, err = config.ParseClaims(v.posted.Get("claims")); err != nil {
		return refusal.Invalid("console.claims", "%.500s", err).With("field", "claims")
	}
	for _, life := range s.Lifetimes.Each() {
		if *life.Value, err = v.duration(life.Key); err != nil {
			return err
		}
	}
	return v.readBasics(s)
}

func editAppForm(v *visit, c *clients.Client) (*form, error) {
	if c.Registration != nil {
		return nil, clients.ErrRegistered
	}
	f := &form{Title: "Edit " + c.Name, Button: "Save"}
	f.Fields, f.More = v.settingsFields(c.Settings)
	f.Fields = append(f.Fields, input("hidden", "version", "", "", c.Version))
	f.do = func() error {
		return v.then("/app", "id", c.ID, "done", "saved")(v.ChangeClient(v.ctx, c.ID, v.value("version"), v.readSettings))
	}
	return f, nil
}

// newAppForm follows the recipe in the query. With none, it asks for every setting, and begins with safe ones.
func newAppForm(v *visit) (*form, error) {
	if recipe, ok := recipes.Find(v.query("recipe")); ok {
		return v.recipeForm(recipe), nil
	}
	confidential := v.query("recipe") != "public"
	f := &form{Title: "Add an app by hand", Button: "Add the app", Back: v.url("/apps/recipes"), Text: []string{
		"It gets a secret, which is shown once, unless you give it public keys.",
	}}
	if !confidential {
		f.Text = []string{"It gets no secret, and must use PKCE."}
	}
	f.Fields, f.More = v.settingsFields(clients.Settings{SharedRefresh: confidential, Lifetimes: clients.Lifetimes{SharedLimits: clients.SafeLimits}}.WithDefaults())
	f.Fields = append([]*field{idField("")}, f.Fields...)
	f.do = func() error {
		s := clients.Settings{ID: v.value("id")}
		if err := v.readSettings(&s); err != nil {
			return err
		}
		return v.addApp(s, confidential && !s.HasKeys())
	}
	return f, nil
}

func idField(value string) *field {
	return text("id", "Client id", "A short name with no spaces. It cannot be changed.", value).required()
}

func (v *visit) recipeForm(r recipes.Recipe) *form {
	name, id := r.Name, r.ID
	if r.ID == "gate" {
		name, id = "", ""
	}
	return &form{
		Title: "Add an app: " + r.Name, Button: "Add the app", Back: v.url("/apps/recipes"), Text: []string{r.About},
		Fields: append([]*field{
			text("home_url", "The app’s address", "Such as https://app.example.com", "").required(),
			text("name", "Name", "Users see it on their phone.", name), idField(id),
		}, accessFields(clients.Settings{MinTrust: 1})...),
		do: func() error {
			s := clients.Settings{ID: v.value("id")}
			if err := v.readBasics(&s); err != nil {
				return err
			}
			s, err := r.Apply(s)
			if err != nil {
				return err
			}
			return v.addApp(s.MadeSafe(r.NeedsSecret()), r.NeedsSecret())
		},
	}
}

func (v *visit) addApp(s clients.Settings, needsSecret bool) error {
	secret, err := v.AddClient(v.ctx, s, needsSecret)
	return v.showAppWith(s.ID, secret, err)
}
