package load

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// user is what it takes to answer as one.
type user struct {
	phoneID string
	key     json.RawMessage
}

// phone returns the user's soft phone as if just opened, so it first asks for a nonce.
func (u user) phone(issuer string, via http.RoundTripper) (*phone.Phone, error) {
	p := &phone.Phone{HTTPClient: &http.Client{Transport: via}}
	return p, p.UnmarshalJSON(fmt.Appendf(nil, `{"version":1,"issuer":%q,"id":%q,"key":%s}`, issuer, u.phoneID, u.key))
}

// addUsers makes a database in which each user has a phone, an open sign-in and its grant.
// It writes the rows itself, as enrolling 100,000 phones would hash PINs for half an hour.
func addUsers(b *testing.B, dir string, count int) []user {
	b.Helper()
	st, err := store.Open(b.Context(), store.Options{Dir: dir})
	check(b, err)
	check(b, st.Close())
	db, err := gorm.Open(sqlite.Open(filepath.Join(dir, "sidekey.db")+"?_cache_size=-500000"), &gorm.Config{Logger: logger.Discard, CreateBatchSize: 100})
	check(b, err)
	var (
		added    = make([]user, count)
		users    = make([]store.User, count)
		phones   = make([]store.Phone, count)
		sessions = make([]store.Session, count)
		clients  = make([]store.SessionClient, count)
		grants   = make([]store.Grant, count)
		now      = store.At(time.Now())
		later    = now.Add(24 * time.Hour)
	)
	for i := range count {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		check(b, err)
		point, err := key.PublicKey.Bytes()
		check(b, err)
		private, err := jose.JSONWebKey{Key: key}.MarshalJSON()
		check(b, err)
		id, session, name := seal.NewID(), seal.NewID(), fmt.Sprint("user", i)
		email := name + "@example.com"
		added[i] = user{seal.NewID(), private}
		users[i] = store.User{ID: id, Name: name, NameKey: name, Email: email, EmailKey: email, Groups: []string{}, CreatedAt: now, ChangedAt: now}
		phones[i] = store.Phone{
			ID: added[i].phoneID, UserID: id, Name: "Phone", PublicKey: base64.RawURLEncoding.EncodeToString(point),
			LinkHash: seal.NewToken(), PINHash: seal.NewToken() + seal.NewToken(), CreatedAt: now,
		}
		sessions[i] = store.Session{ID: session, UserID: id, CookieHash: seal.NewToken(), OwnComputer: true, Evidence: "{}", AuthTime: now, ExpiresAt: later}
		clients[i] = store.SessionClient{SessionID: session, ClientID: "app0"}
		grants[i] = store.Grant{ID: seal.NewID(), SessionID: session, ClientID: "app0", CodeHash: seal.NewToken(), Terms: "{}", Generation: 1, ExpiresAt: later}
	}
	for _, rows := range []any{users, phones, sessions, clients, grants} {
		check(b, db.Create(rows).Error)
	}
	pool, err := db.DB()
	check(b, err)
	check(b, pool.Close())
	return added
}
