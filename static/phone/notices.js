// What happened to the account, in words, and which of it this phone has dismissed.
// The service worker imports this, so it must not touch the DOM.

/** @typedef {import("./api.js").Api} Api */
/** @typedef {import("./keystore.js").Keystore} Keystore */
/** @typedef {import("./api.js").Notice} Notice */

const DISMISSED = "dismissed-notices";
/** More than the server lists. */
const REMEMBERED = 200;

const WORDS = new Map([
  ["recovery_failed", "Someone tried to recover your account, and failed."],
  ["recovery_closed", "After five failed tries, recovery by passkey or voice is closed."],
  ["recovery_waiting", "Someone began to recover your account, and passed its checks."],
  ["recovery_denied", "A recovery of your account was stopped."],
  ["phone_added", "A new phone was added to your account."],
  ["phone_replaced", "A new phone replaced your earlier ones."],
  ["passkey_added", "A passkey was added to your account."],
  ["passkey_deleted", "A passkey was deleted from your account."],
  ["voice_added", "A voice profile was recorded for your account."],
  ["voice_deleted", "Your voice profile was deleted."],
  ["recovery_code_made", "A new recovery code was made for your account."],
  ["step_up_secret_shown", "The secret for an authenticator app was shown."],
  ["upstream_joined", "An account at another service was joined to yours."],
  ["upstream_unlinked", "An account at another service is no longer joined to yours."],
  ["extension_paired", "A browser extension was paired with your account."],
  ["vault_exported", "Your vault was exported."],
  ["pin_changed", "The PIN of one of your phones was changed."],
  ["recovery_reset", "An administrator deleted your passkeys, voice profile and recovery code."],
  ["user_locked_down", "Your account was locked down after a theft."],
  ["link_made", "An administrator made a link that sets up a new phone for your account."],
  ["phones_confirmed", "Your phones were confirmed, and any recovery code or voice profile was deleted."],
  ["pass_made", "An administrator made a pass that signs you in once without your phone."],
  ["pass_used", "A pass was used to sign in to your account."],
]);

/** @param {Notice} notice */
export function wordsFor({ kind }) {
  return WORDS.get(kind) ?? "Something changed in your account.";
}

/**
 * @param {Api} api
 * @param {Keystore} keystore
 * @returns {Promise<Notice[]>} newest first
 */
export async function unread(api, keystore) {
  const all = await api.notices();
  const dismissed = new Set(await keystore.kept(DISMISSED));
  return all.filter(({ id }) => !dismissed.has(id));
}

/**
 * @param {Keystore} keystore
 * @param {Notice[]} notices
 */
export async function dismiss(keystore, notices) {
  const before = (await keystore.kept(DISMISSED)) ?? [];
  await keystore.keep(DISMISSED, [...notices.map(({ id }) => id), ...before].slice(0, REMEMBERED));
}
