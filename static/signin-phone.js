// Signing in on the enrolled phone itself: the page claims its own code, with no scan.

import { Api, failedWith } from "./phone/api.js";
import { approvalForm } from "./phone/approval.js";
import { button, find, form, submit } from "./phone/dom.js";
import { Keystore } from "./phone/keystore.js";
import { registerKinds } from "./phone/kind.js";
import { askBiometric, BiometricCheck } from "./phone/recovery/proof.js";
import { signIn } from "./phone/website/sign-in-request.js";

/**
 * @typedef {object} Page
 * @property {string} base the issuer's path
 * @property {import("./phone/keystore.js").Enrollment} enrollment
 * @property {import("./signin-code.js").RotatingCode} code
 * @property {AbortSignal} signal aborts when the request has ended
 * @property {(screen: HTMLElement) => void} show
 * @property {(outcome: import("./phone/approval.js").Outcome) => void} report
 */

/** Holds the claimed request's id, so that a reload returns to the approval screen. */
const claimedKey = `sidekey-claimed:${location.pathname}`;

// The page answers only its own request, so it need not load the other kinds.
registerKinds({ sign_in: signIn });

/** @param {Page} page */
export async function answerHere({ base, enrollment, code, signal, show, report }) {
  const api = new Api(base, enrollment);
  api.askBiometric = (reason) => askBiometric(api, reason, signal);
  const card = find('[data-view="pending"]');

  /** @param {import("./phone/api.js").PhoneRequest} request */
  function open(request) {
    sessionStorage.setItem(claimedKey, request.id);
    show(
      approvalForm(api, request, {
        signal,
        keystore: new Keystore(base),
        biometricCheck: () => new BiometricCheck(api, signal),
        done: (outcome) => report(outcome),
        changed: open,
      }),
    );
  }

  async function claim() {
    try {
      open(await api.claim(await code.payload()));
    } catch (error) {
      if (!failedWith(error, "offline")) untuck();
      throw error;
    }
  }

  function untuck() {
    card.classList.remove("tucked");
    other.hidden = true;
  }

  const other = button("Use another phone", untuck, "untuck");
  const offer = find("#this-phone");
  offer.append(form(claim, [], [submit(`Continue as ${enrollment.user}`), other]));
  offer.hidden = false;
  card.classList.add("tucked");

  const claimed = sessionStorage.getItem(claimedKey);
  const request = claimed && (await api.request(claimed).catch(() => undefined));
  if (request) open(request);
}
