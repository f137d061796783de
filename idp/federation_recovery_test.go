package idp_test

import (
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestAnUpstreamStandsInForThePINWhereThePolicySays(t *testing.T) {
	f, _ := federateWithMock(t)
	lost := f.selfEnroll("bob")
	code, err := lost.NewRecoveryCode(t.Context(), phone.Consent{PIN: idptest.PIN})
	check(t, err)
	alicesCode, err := f.alice.NewRecoveryCode(t.Context(), phone.Consent{PIN: idptest.PIN})
	check(t, err)
	vouch := func() (string, error) {
		return phone.Vouch(t.Context(), f.Issuer, "mock", f.as("bob"), phone.Options{})
	}
	attempt := func(r phone.Recovery) (phone.Status, error) {
		applicant, err := phone.NewApplicant(f.Issuer)
		check(t, err)
		return applicant.Recover(t.Context(), r, phone.Options{PIN: newPIN, Replace: true})
	}
	_, err = vouch()
	refusedAs(t, err, "no_stand_in")

	f.Restart(t, func(c *idp.Config) { c.Recovery.UpstreamForPIN = true })
	proof, err := vouch()
	check(t, err)
	for _, r := range []phone.Recovery{
		{User: "bob", Code: code}, {Upstream: proof, Code: "wrong"}, {Upstream: proof, User: "alice", Code: alicesCode},
	} {
		_, err := attempt(r)
		refusedAs(t, err, "recovery_failed")
	}
	status, err := attempt(phone.Recovery{Upstream: proof, Code: code})
	check(t, err)
	equal(t, "the state", status.State, "done")
	check(t, status.Phone.CheckPIN(t.Context(), newPIN))
	refusedAs(t, f.tryScan(lost), "unknown_phone")
}
