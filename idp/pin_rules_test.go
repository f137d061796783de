package idp_test

import (
	"fmt"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestThePINSettingsHoldForNewPINsAlone(t *testing.T) {
	w, ctx := start(t), t.Context()
	check(t, w.alice.ChangePIN(ctx, idptest.PIN, "1234"))
	code, err := w.alice.NewRecoveryCode(ctx, phone.Consent{PIN: "1234"})
	check(t, err)
	w.Restart(t, func(c *idp.Config) { c.PIN = idp.PIN{MinLength: 6, RefuseCommon: true} })

	link := w.AddUser(t, "bob")
	for pin, cause := range map[string]string{"4821": "6 to 12 digits", "123456": "a thief would try"} {
		_, enrolled := phone.Enroll(ctx, link, phone.Options{PIN: pin})
		_, paired := w.applicant().Pair(ctx, phone.Options{PIN: pin})
		_, recovered := w.applicant().Recover(ctx, phone.Recovery{User: "alice", Code: code, NewPIN: pin}, phone.Options{PIN: "1234"})
		_, vouched := w.applicant().Recover(ctx, phone.Recovery{Upstream: "proof", Code: code}, phone.Options{PIN: pin})
		for _, err := range []error{enrolled, paired, recovered, vouched, w.alice.ChangePIN(ctx, "1234", pin)} {
			contains(t, fmt.Sprint(err), cause)
		}
	}
	_, err = phone.Enroll(ctx, link, phone.Options{PIN: idptest.PIN})
	check(t, err)
	check(t, w.alice.CheckPIN(ctx, "1234"))
	check(t, w.recover(byCode(code), phone.Options{PIN: "1234"}).CheckPIN(ctx, "1234"))
}
