package audit

import "github.com/sidekey-idp/sidekey/store"

// actorOf names who brought about an event that no admin did. docs/audit.md lists the forms.
func actorOf(e store.Event) string {
	switch e.Kind {
	case RecoveryClosed, PushQuiet, PINLocked, UserLapsed, UserReturned, LinkMailed, MailRefused:
		return "sidekey"
	case CodeReused, RefreshReused:
		return "client " + e.ClientID
	case RecoveryFailed, RecoveryWaiting: // Whether that is the user is the very question.
		return "stranger"
	}
	if e.UserID == "" {
		return "stranger"
	}
	return "user " + e.UserName
}
