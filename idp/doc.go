// Package idp is Sidekey, an OpenID Connect provider, as an http.Handler for a Go program to embed.
//
// # Configuring it
//
// A [Config] holds the settings of the config file, each key as a field: data_dir is DataDir. Only
// Issuer is required. [LoadConfig] reads a file, or a program fills the struct in:
//
//	provider, err := idp.New(idp.Config{
//		Issuer:         "https://id.example.com", // The public URL. It may have a path.
//		DataDir:        "data",                   // The master key and the SQLite file; made at the first start.
//		TrustedProxies: []string{"127.0.0.1"},    // Whose X-Forwarded-For is believed.
//		Lifetimes:      idp.Lifetimes{AccessToken: 5 * time.Minute},
//		PIN:            idp.PIN{MinLength: 6, RefuseCommon: true},
//		Clients: []idp.Client{{
//			ID:            "wiki",
//			Name:          "Team wiki",
//			SecretEnv:     "WIKI_SECRET", // Or Secret, SecretFile, SecretHash or JWKS. With none, PKCE is required.
//			RedirectURIs:  []string{"https://wiki.example.com/callback"},
//			MinTrust:      2, // 1 is a phone, 2 adds its PIN, and 3 a biometric.
//			AllowedGroups: []string{"staff"},
//		}},
//	})
//	if err != nil {
//		return err // It lists every mistake, one a line.
//	}
//	defer provider.Close()
//	server := &http.Server{Addr: "127.0.0.1:8080", Handler: provider}
//	server.RegisterOnShutdown(provider.Drain)
//
// The other fields of a Config:
//
//   - Database is a PostgreSQL URL, for several replicas. Without it the data is in SQLite.
//   - MasterKey, MasterKeyFile or MasterKeyEnv gives the key that seals the database's secrets.
//   - Upstreams lists the OpenID providers, GitHub and LDAP directories whose users may sign in.
//   - Push says how phones are woken. Web Push needs no setting.
//   - Recovery and Voice say how a user replaces a lost phone.
//   - TemplatesDir holds files that replace the built-in pages.
//   - RateLimits and OpenSSL are on unless they point to false, and AddressHeader names a proxy's header.
//   - Logger and Now replace [slog.Default] and [time.Now].
//
// Listen, MetricsListen, TLS and Log are for "sidekey serve". A program that embeds Sidekey does its
// own listening, and can serve [Provider.Metrics] where it likes.
//
// docs/configuration.md gives every key with its default, and "go doc ./internal/config Config" in the
// checkout shows the fields. [Check] finds mistakes without touching any data, and [Provider.Reload]
// takes up changed clients and templates while serving.
//
// # Users and phones
//
// The sidekey command adds users and makes their enrol links, from a config file that names the same
// data, while the provider runs. Package [github.com/sidekey-idp/sidekey/idp/phone] plays a phone.
package idp
