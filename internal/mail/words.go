package mail

import "github.com/sidekey-idp/sidekey/flows/audit"

// words says each kind of notice. The phone app has the same in static/phone/notices.js.
var words = map[string]string{
	audit.RecoveryFailed:    "Someone tried to recover your account, and failed.",
	audit.RecoveryClosed:    "After five failed tries, recovery by passkey or voice is closed.",
	audit.RecoveryWaiting:   "Someone began to recover your account, and passed its checks.",
	audit.RecoveryDenied:    "A recovery of your account was stopped.",
	audit.PhoneAdded:        "A new phone was added to your account.",
	audit.PhoneReplaced:     "A new phone replaced your earlier ones.",
	audit.PasskeyAdded:      "A passkey was added to your account.",
	audit.PasskeyDeleted:    "A passkey was deleted from your account.",
	audit.VoiceAdded:        "A voice profile was recorded for your account.",
	audit.VoiceDeleted:      "Your voice profile was deleted.",
	audit.RecoveryCodeMade:  "A new recovery code was made for your account.",
	audit.StepUpSecretShown: "The secret for an authenticator app was shown.",
	audit.UpstreamJoined:    "An account at another service was joined to yours.",
	audit.UpstreamUnlinked:  "An account at another service is no longer joined to yours.",
	audit.ExtensionPaired:   "A browser extension was paired with your account.",
	audit.VaultExported:     "Your vault was exported.",
	audit.PINChanged:        "The PIN of one of your phones was changed.",
	audit.RecoveryReset:     "An administrator deleted your passkeys, voice profile and recovery code.",
	audit.UserLockedDown:    "Your account was locked down after a theft.",
	audit.LinkMade:          "An administrator made a link that sets up a new phone for your account.",
	audit.PhonesConfirmed:   "Your phones were confirmed, and any recovery code or voice profile was deleted.",
	audit.PassMade:          "An administrator made a pass that signs you in once without your phone.",
	audit.PassUsed:          "A pass was used to sign in to your account.",
}

// WordsFor returns the sentence for a kind of notice.
func WordsFor(kind string) string {
	if sentence, known := words[kind]; known {
		return sentence
	}
	return "Something changed in your account."
}
