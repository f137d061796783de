package qr

import (
	"crypto/rand"
	"reflect"
	"strings"
	"testing"

	qrcode "github.com/skip2/go-qrcode"
)

func somePayload() string {
	text := Prefix
	for len(text) < payloadLength {
		text += rand.Text()
	}
	return text[:payloadLength]
}

func TestBothLibrariesDrawAPayloadAlikeButForTheMask(t *testing.T) {
	payload := Prefix + strings.Repeat("ABC2DEF3GH", 12)[:payloadLength-len(Prefix)]
	theirs, err := qrcode.New(payload, qrcode.Medium)
	if err != nil {
		t.Fatal(err)
	}
	want, alike := theirs.Bitmap(), 0
	for mask := range 8 {
		if ours, err := modulesOf(payload, mask); err == nil && reflect.DeepEqual(ours, want) {
			alike++
		}
	}
	if alike != 1 {
		t.Errorf("%d masks give go-qrcode's code", alike)
	}
}
