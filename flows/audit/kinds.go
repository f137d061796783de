package audit

// What users and clients do. docs/audit.md describes each kind.
const (
	SignedIn         = "signed_in"
	SignInEnded      = "sign_in_ended"
	CodeReused       = "code_reused"
	RefreshReused    = "refresh_token_reused"
	PINLocked        = "pin_locked"
	PINChanged       = "pin_changed"
	PhoneRevoked     = "phone_revoked"
	VaultExported    = "vault_exported"
	ExtensionPaired  = "extension_paired"
	ExtensionRevoked = "extension_revoked"

	PasskeyAdded      = "passkey_added"
	PasskeyDeleted    = "passkey_deleted"
	VoiceAdded        = "voice_added"
	VoiceDeleted      = "voice_deleted"
	RecoveryCodeMade  = "recovery_code_made"
	StepUpSecretShown = "step_up_secret_shown"
)

// What admins do.
const (
	UserAdded        = "user_added"
	UserChanged      = "user_changed"
	UserDisabled     = "user_disabled"
	UserEnabled      = "user_enabled"
	UserRemoved      = "user_removed"
	UserLockedDown   = "user_locked_down"
	UsersImported    = "users_imported"
	LinkMade         = "link_made"
	ClientSaved      = "client_saved"
	ClientRemoved    = "client_removed"
	KeysRotated      = "keys_rotated"
	BackupMade       = "backup_made"
	MasterKeyRotated = "master_key_rotated"
	OldTokensEnded   = "old_tokens_ended"
)
