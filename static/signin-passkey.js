// Signing in with a passkey on the sign-in page: this computer's, a security key's, or a nearby phone's.

import { form, h, submit } from "./phone/dom.js";
import { getPasskey, hasWebAuthn } from "./phone/recovery/passkey.js";

const TIMEOUT_MS = 15_000;

/**
 * @param {HTMLElement} place has the attribute data-asks-own if the user may ask to stay signed in
 * @param {string} url the sign-in page
 * @param {AbortSignal} signal aborts when the request has ended
 * @param {(state: "approved" | "consumed") => void} done "consumed" means that the page must be loaded again to go on
 * @param {string} [classes] of the button
 */
export function offerPasskey(place, url, signal, done, classes = "icon-key") {
  if (!hasWebAuthn()) return;
  const stay = h("input", { type: "checkbox", name: "stay" });

  async function signIn() {
    const asked = await post(`${url}/passkey/challenge`, {});
    const { challenge } = asked;
    const moved =
      asked.state ??
      (await post(`${url}/passkey`, {
        challenge,
        passkey: await getPasskey(asked.passkey, signal),
        stay: stay.checked,
      }));
    done(moved ? "consumed" : "approved");
  }

  const use = submit("Use a passkey", classes);
  if (place.hasAttribute("data-asks-own")) {
    const hint = h(
      "span",
      { class: "muted small" },
      "With a passkey, on your own computer. Your phone will ask you to confirm it.",
    );
    place.append(
      form(signIn, [h("label", { class: "check" }, stay, h("span", {}, "Stay signed in", hint))], [use]),
    );
  } else {
    const hint = "You stay signed in only if you have told your phone that this computer is your own.";
    place.append(form(signIn, [], [use, h("p", { class: "muted small" }, hint)]));
  }
  place.hidden = false;
}

/**
 * @param {string} url
 * @param {object} body
 */
async function post(url, body) {
  const reply = await fetch(url, {
    method: "POST",
    headers: { "Content-Type": "application/json", Accept: "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => undefined);
  const content = await reply?.json().catch(() => undefined);
  if (reply?.ok) return content;
  throw new Error(content?.message ?? "Sidekey can’t be reached. Check the connection, then try again.");
}
