package qr_test

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"testing"

	qrcode "github.com/skip2/go-qrcode"
	"pgregory.net/rapid"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
)

const requestID = "00112233445566778899aabbccddeeff"

// sealed uses one key everywhere, as each fuzz worker is a process of its own.
func sealed(t testing.TB) (qr.Codec, string) {
	t.Helper()
	key, err := seal.ParseKey(strings.Repeat("A", 43) + "=")
	if err != nil {
		t.Fatal(err)
	}
	codec := qr.NewCodec(key)
	payload, err := codec.Seal(requestID, "wiki", 1000)
	if err != nil {
		t.Fatal(err)
	}
	return codec, payload
}

func TestAPayloadIsSmallAndOpensUntilItExpires(t *testing.T) {
	codec, payload := sealed(t)
	code, err := qrcode.New(payload, qrcode.Medium)
	if err != nil || code.VersionNumber > 6 || !regexp.MustCompile(`^SK1:[A-Z0-9]+$`).MatchString(payload) {
		t.Fatalf("%s is version %d (%v)", payload, code.VersionNumber, err)
	}
	if ticket, err := codec.Open(payload, 999); err != nil || ticket.RequestID != requestID || !ticket.For("wiki") || ticket.For("shop") {
		t.Errorf("got %+v, %v", ticket, err)
	}
	if _, err := codec.Open(payload, 1000); !errors.Is(err, qr.ErrExpired) {
		t.Errorf("at its expiry: %v", err)
	}
}

func TestNoCharacterCanBeAltered(t *testing.T) {
	codec, payload := sealed(t)
	for i := len(qr.Prefix); i < len(payload); i++ {
		for _, c := range "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567a=\n" {
			altered := payload[:i] + string(c) + payload[i+1:]
			if _, err := codec.Open(altered, 0); altered != payload && !errors.Is(err, qr.ErrAltered) {
				t.Fatalf("with %q at %d: %v", c, i, err)
			}
		}
	}
}

func FuzzPayload(f *testing.F) {
	codec, payload := sealed(f)
	for _, seed := range []string{payload, payload[:30], payload + "A", "SK1:", "https://example.com", "bcdf ghjk", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		ticket, err := codec.Open(text, 0)
		if _, refused := errors.AsType[*refusal.Error](err); !refused && (err != nil || ticket.RequestID != requestID || ticket.Expires != 1000) {
			t.Fatalf("%q gave %+v, %v", text, ticket, err)
		}
		if short, ok := qr.ParseShort(text); ok && !regexp.MustCompile(`^[B-Z]{4}-[B-Z]{4}$`).MatchString(short) {
			t.Fatalf("%q passed as the short code %q", text, short)
		}
	})
}

func TestWhatIsDrawnCanBeRead(t *testing.T) {
	flowtest.Property(t, func(t *rapid.T) {
		text := qr.Prefix + rapid.StringMatching(`[A-Z2-7]{117}`).Draw(t, "payload")
		drawn, err := qr.PNG(text)
		if err != nil {
			t.Fatal(err)
		}
		if read, err := qr.Read(bytes.Clone(drawn), qr.Limits{Bytes: 1 << 20, Pixels: 1 << 20}); read != text {
			t.Fatalf("read %q, %v", read, err)
		}
	})
}

func TestShortCodesAreForgiving(t *testing.T) {
	for _, typed := range []string{"BCDF-GHJK", "bcdfghjk", " bcdf – ghjk\n"} {
		if code, ok := qr.ParseShort(typed); !ok || code != "BCDF-GHJK" {
			t.Errorf("%q gave %q", typed, code)
		}
	}
	for _, typed := range []string{"", "BCDF-GHJ", "BCDA-GHJK", "BCDF-GHJKL"} {
		if _, ok := qr.ParseShort(typed); ok {
			t.Errorf("%q passed", typed)
		}
	}
}
