package otpauth_test

import (
	"encoding/base32"
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/vault/otpauth"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

const (
	secret = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	uri    = "otpauth://totp/user?secret=" + secret
)

var secretLike = regexp.MustCompile(`[A-Z2-7]{10}`)

func checkRefusal(t *testing.T, input, cause string) {
	t.Helper()
	_, err := otpauth.Parse(input)
	if refusal.CodeOf(err) != refusal.BadRequest || !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(cause)) || secretLike.MatchString(err.Error()) {
		t.Errorf("%s gave %v, want %q and no secret", input, err, cause)
	}
}

func TestURIsOfRealSites(t *testing.T) {
	data, err := os.ReadFile(skiptest.Outside(t, "totp/otpauth.json", skiptest.Samples))
	idptest.Check(t, err)
	var cases []struct {
		ID, Input string
		Expect    struct {
			otpauth.Key
			Code  string `json:"code_at_1700000000"`
			Error string
		}
	}
	idptest.Check(t, json.Unmarshal(data, &cases))
	for _, c := range cases {
		t.Run(c.ID, func(t *testing.T) {
			if c.Expect.Error != "" {
				checkRefusal(t, c.Input, c.Expect.Error)
				return
			}
			key, err := otpauth.Parse(c.Input)
			idptest.Check(t, err)
			if code, err := key.Code(time.Unix(1700000000, 0)); key != c.Expect.Key || code != c.Expect.Code {
				t.Errorf("got %+v, %s and %v, want %+v", key, code, err, c.Expect)
			}
		})
	}
}

func TestCodesOfRFC6238(t *testing.T) {
	seed := []byte(strings.Repeat("1234567890", 7))
	for at, codes := range map[int64][3]string{
		59:          {"94287082", "46119246", "90693936"},
		1111111109:  {"07081804", "68084774", "25091201"},
		1111111111:  {"14050471", "67062674", "99943326"},
		1234567890:  {"89005924", "91819424", "93441116"},
		2000000000:  {"69279037", "90698825", "38618901"},
		20000000000: {"65353130", "77737706", "47863826"},
	} {
		for i, algorithm := range []string{"SHA1", "SHA256", "SHA512"} {
			key := otpauth.Key{Secret: base32.StdEncoding.EncodeToString(seed[:[]int{20, 32, 64}[i]]), Algorithm: algorithm, Digits: 8}
			if got, err := key.Code(time.Unix(at, 0)); got != codes[i] {
				t.Errorf("%s at %d: got %s and %v, want %s", algorithm, at, got, err, codes[i])
			}
		}
	}
}

func TestOddLabelsKeepTheirNames(t *testing.T) {
	for text, want := range map[string][2]string{
		"/Why?:user?":                  {"Why?", "user"},
		"/100%:%20user?":               {"100%", "user"},
		"/C++:user?issuer=C++&":        {"C++", "user"},
		"/A: B:user?issuer=A: B&":      {"A: B", "user"},
		"/Host:user@example.com:8443?": {"Host", "user@example.com:8443"},
		"?":                            {"", ""},
	} {
		key, err := otpauth.Parse("otpauth://TOTP" + text + "Secret=" + secret)
		if got := [2]string{key.Issuer, key.Account}; err != nil || got != want {
			t.Errorf("%s gave %q and %v, want %q", text, got, err, want)
		}
	}
}

func TestWhatWouldGiveWrongCodesIsRefused(t *testing.T) {
	for input, cause := range map[string]string{
		"":                             "no secret",
		"hello world":                  "too short",
		uri + "A":                      "one too many",
		uri + "&secret=" + secret[8:]:  "two different values",
		uri + "&digits=0":              "digits",
		uri + "&digits=11":             "digits",
		uri + "&period=-30":            "period",
		uri + "&period=30.5":           "period",
		uri + "&algorithm=" + secret:   "unsupported algorithm",
		uri + "&encoder=steam":         "Steam",
		uri + "&issuer=a%1Bb":          "control character",
		"otpauth://" + secret:          "only TOTP",
		"otpauth-migration://offline?": "import it",
	} {
		checkRefusal(t, input, cause)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{secret, uri, uri + "&issuer=a%3A+b%2B&amp;digits=10&period=1", "otpauth://totp/:a:b?secret=" + secret} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		key, err := otpauth.Parse(text)
		if err != nil {
			return
		}
		if again, err := otpauth.Parse(key.URI()); again != key {
			t.Fatalf("%+v came back as %+v, %v", key, again, err)
		}
		if code, err := key.Code(time.Unix(59, 0)); len(code) != key.Digits {
			t.Fatalf("%+v gave %q and %v", key, code, err)
		}
	})
}
