package pushtest

import (
	"crypto/ecdh"
	"strings"
	"testing"
	"time"
)

func TestTheMockDecryptsTheExampleOfRFC8291(t *testing.T) {
	decode := func(text string) []byte {
		data, err := base64URL.DecodeString(text)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	key, err := ecdh.P256().NewPrivateKey(decode("q1dXpw3UpT5VOmu_cf_v6ih07Aems3njxI-JWgLcM94"))
	if err != nil {
		t.Fatal(err)
	}
	auth := decode("BTBZMqHH6r4Tts7J_aSIgg")
	body := decode("DGv6ra1nlYgDCS1FRnbzlwAAEABBBP4z9KsN6nGRTbVYI_c7VJSPQTBtkgcy27ml" +
		"mlMoZIIgDll6e3vCYLocInmYWAmS6TlzAC8wEqKK6PBru3jl7A_yl95bQpu6cVPT" +
		"pK4Mqgkf1CXztLVBSt2Ks3oZwbuwXPXLWyouBWLVWGNWQexSgSxsj_Qulcy4a-fN")
	if got, err := decrypt(body, key, auth); string(got) != "When I grow up, I want to be a watermelon" {
		t.Errorf("got %q, %v", got, err)
	}
	body[len(body)-1] ^= 1
	if _, err := decrypt(body, key, auth); err == nil {
		t.Error("an altered message was decrypted")
	}
}

func TestTheMockVerifiesTheExampleOfRFC8292(t *testing.T) {
	const (
		origin = "https://push.example.net"
		key    = "BA1Hxzyi1RUM1b5wjxsn7nGxAszw2u61m164i3MrAIxHF6YK5h4SDYic-dRuU_RCPCfA5aq9ojSwk5Y2EmClBPs"
		header = "vapid t=eyJ0eXAiOiJKV1QiLCJhbGciOiJFUzI1NiJ9." +
			"eyJhdWQiOiJodHRwczovL3B1c2guZXhhbXBsZS5uZXQiLCJleHAiOjE0NTM1MjM3NjgsInN1YiI6Im1haWx0bzpwdXNoQGV4YW1wbGUuY29tIn0." +
			"i3CYb7t4xfxCDquptFOepC9GAu_HLGkMlMuCGSK2rpiUfnK9ojFwDXb1JrErtmysazNjjvW2L9OkSSHzvoD1oA, k=" + key
	)
	expiry := time.Unix(1453523768, 0)
	now := expiry.Add(-time.Hour)
	if got, err := verifyVAPID(header, key, origin, now); got != "mailto:push@example.com" {
		t.Fatalf("got %q, %v", got, err)
	}
	for name, tc := range map[string]struct {
		header, key, origin string
		now                 time.Time
	}{
		"an altered signature": {strings.Replace(header, "i3CY", "i3CZ", 1), key, origin, now},
		"another key":          {header, "another", origin, now},
		"another origin":       {header, key, "https://push.example.org", now},
		"an expired token":     {header, key, origin, expiry},
		"a token of two days":  {header, key, origin, expiry.Add(-48 * time.Hour)},
	} {
		if _, err := verifyVAPID(tc.header, tc.key, tc.origin, tc.now); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
