package qr

import (
	"reflect"
	"strings"
	"testing"

	qrcode "github.com/skip2/go-qrcode"
	"rsc.io/qr/coding"
)

func TestBothLibrariesDrawAPayloadAlikeButForTheMask(t *testing.T) {
	payload := Prefix + strings.Repeat("ABC2DEF3GH", 12)[:payloadLength-len(Prefix)]
	theirs, err := qrcode.New(payload, qrcode.Medium)
	if err != nil {
		t.Fatal(err)
	}
	want, alike := theirs.Bitmap(), 0
	for mask := range coding.Mask(8) {
		plan, err := coding.NewPlan(payloadVersion, coding.M, mask)
		if err != nil {
			t.Fatal(err)
		}
		if ours, err := modulesOf(payload, plan); err == nil && reflect.DeepEqual(ours, want) {
			alike++
		}
	}
	if alike != 1 {
		t.Errorf("%d masks give go-qrcode's code", alike)
	}
}
