// Where a new phone stands: waiting for a hold, an admin or another phone; denied; or expired.

import { APP } from "../../brand.js";
import { actions, button, form, h, heading, messageOf, muted, problemNotice, submit } from "../../dom.js";
import { frame, hero } from "../../screens/frame.js";
import { loading, message } from "../../screens/message.js";
import { duration, pause } from "../../time.js";
import { advance } from "../applicant.js";
import { afterTheft, recovered } from "./ready.js";

/** @typedef {import("../../app.js").App} App */
/** @typedef {import("../../app.js").Screen} Screen */
/** @typedef {import("../../keystore.js").Applicant} Applicant */
/** @typedef {import("../applicant.js").Status} Status */
/** @typedef {Extract<Status, {state: "waiting"}>} Wait */

const PAIRING_POLL_MS = 1500;
const HOLD_POLL_MS = 5000;

const alreadySetUp = message({
  name: "already-set-up",
  mark: "icon-phone",
  title: "This phone is already set up",
  text: "To recover an account, open this address on the new phone.",
  dismiss: "OK",
});

/**
 * Resumes the attempt that is under way, if there is one, so that its key is never overwritten.
 * @param {(app: App) => Promise<Screen>} begin
 * @returns {Screen}
 */
export function unlessApplying(begin) {
  return (app, signal) => {
    async function work() {
      await app.load();
      if (app.enrollment) return alreadySetUp;
      const applicant = await app.keystore.applicant();
      return applicant ? standing(applicant, await advance(app, applicant)) : begin(app);
    }
    return loading("One moment…", work)(app, signal);
  };
}

/**
 * @param {Applicant} applicant
 * @param {Status} status
 * @returns {Screen}
 */
export function standing(applicant, status) {
  switch (status.state) {
    case "done":
      return status.stolen ? afterTheft() : recovered;
    case "waiting":
      return waiting(applicant, status);
    case "denied":
      return applicant.pairing
        ? ended("denied", "Your other phone said no", "This phone was not set up.")
        : ended(
            "denied",
            "The recovery was stopped",
            "One of the account’s phones, or an administrator, refused it. If the account is yours, ask your administrator for an enrol link.",
          );
    case "expired":
      return applicant.pairing
        ? ended(
            "expired",
            "The code has expired",
            "It works for three minutes. Start again with your other phone at hand.",
          )
        : ended(
            "expired",
            "The recovery has expired",
            "It was not finished in time, or never reached Sidekey. You can start again.",
          );
  }
}

/**
 * @param {"denied" | "expired"} state
 * @param {string} title
 * @param {string} text
 * @returns {Screen}
 */
function ended(state, title, text) {
  return (app) =>
    frame(
      `lost-${state}`,
      hero(state === "denied" ? "bad icon-cross" : "icon-clock", title, muted(text)),
      form(() => giveUp(app), [], [submit("Start again")]),
    );
}

/** @param {App} app */
async function giveUp(app) {
  await app.keystore.forgetApplicant();
  app.home();
}

/**
 * @param {Applicant} applicant
 * @param {Wait} first
 * @returns {Screen}
 */
function waiting(applicant, first) {
  return (app, signal) => {
    const { pairing } = applicant;
    const progress = h("p", {}, remaining(first));
    const problem = problemNotice();

    async function follow() {
      for (;;) {
        await pause(pairing ? PAIRING_POLL_MS : HOLD_POLL_MS, signal);
        if (signal.aborted) return;
        if (document.hidden) continue;
        try {
          const status = await advance(app, applicant);
          // The screen that follows a cancellation would be wrong for a phone that is enrolled.
          if (status.state === "done") return app.open(standing(applicant, status));
          if (status.state !== "waiting") return signal.aborted || app.open(standing(applicant, status));
          progress.textContent = remaining(status);
          problem.textContent = "";
        } catch (error) {
          if (problem.textContent !== messageOf(error)) problem.textContent = messageOf(error);
        }
      }
    }

    follow();
    if (pairing)
      return frame(
        "pairing",
        ...pairingCode(pairing),
        problem,
        actions(button("Cancel", () => giveUp(app), "quiet")),
      );
    const advice = "You can close the app. Open it again afterwards, and keep this site’s data until then.";
    return frame(
      "lost-waiting",
      hero("waiting icon-clock", "Your recovery is waiting", progress, muted(advice)),
      problem,
      actions(
        button("Give up this recovery", () => app.open(confirmGivingUp(standing(applicant, first))), "quiet"),
      ),
    );
  };
}

/** @param {Wait} wait */
function remaining({ ready_in, needs_admin }) {
  if (needs_admin) return "An administrator must confirm it. Tell them that it is you.";
  return `It goes through in ${duration(ready_in)}, unless your old phone stops it. An administrator can end the wait sooner.`;
}

/** @param {import("../types.js").Pairing} pairing */
function pairingCode({ qr_image, user_code }) {
  return [
    h(
      "div",
      { class: "outcome" },
      heading("Scan this with your other phone"),
      muted(`Open ${APP} there, and tap Scan a code.`),
    ),
    h(
      "div",
      { class: "code" },
      h("div", { class: "qr" }, h("img", { src: qr_image, alt: "QR code to scan with your other phone" })),
      h(
        "p",
        { class: "short" },
        h("span", { class: "muted" }, "No camera? Type this there"),
        h("strong", { id: "code-short", translate: "no" }, user_code),
      ),
    ),
  ];
}

/**
 * @param {Screen} previous
 * @returns {Screen}
 */
function confirmGivingUp(previous) {
  return (app) =>
    frame(
      "lost-give-up",
      hero(
        "bad icon-alert",
        "Give up this recovery?",
        muted("Another attempt starts the wait from the beginning."),
      ),
      form(
        () => giveUp(app),
        [],
        [submit("Give up", "danger"), button("Keep waiting", () => app.open(previous))],
      ),
    );
}
