// A visit to an upstream, as "Signing in upstream" in docs/recovery-api.md describes it.
// The app's own window goes there and back, since an installed app has no popups.

import { sha256 } from "../signing.js";

/** @typedef {import("../recovery/types.js").Upstream} Upstream */
/** @typedef {"enroll" | "join" | "renew"} Purpose */
/**
 * @typedef {object} Visit
 * @property {Upstream} upstream
 * @property {Purpose} purpose
 * @property {string} verifier only its holder can use the ticket that comes back
 * @property {string} [phone] the id of the enrolment that began it
 */

/** @param {import("../app.js").App} app */
const storageKey = (app) => `sidekey-upstream:${app.base}/`;

/**
 * Leaves the app for an upstream's sign-in.
 * @param {import("../app.js").App} app
 * @param {Upstream} upstream
 * @param {Purpose} purpose
 */
export async function beginVisit(app, upstream, purpose) {
  const verifier = crypto.randomUUID() + crypto.randomUUID();
  /** @type {Visit} */
  const visit = { upstream, purpose, verifier, phone: app.enrollment?.id };
  // Not sessionStorage: the system may bring the app back in a new window.
  localStorage.setItem(storageKey(app), JSON.stringify(visit));
  location.assign(
    `${app.base}/upstream/${encodeURIComponent(upstream.id)}/start?app=${await sha256(verifier)}`,
  );
}

/**
 * Returns the visit that is under way, once. One that an earlier enrolment began does not count.
 * @param {import("../app.js").App} app
 * @returns {Visit | undefined}
 */
export function takeVisit(app) {
  const visit = JSON.parse(localStorage.getItem(storageKey(app)) ?? "null");
  localStorage.removeItem(storageKey(app));
  return visit && visit.phone === app.enrollment?.id ? visit : undefined;
}
