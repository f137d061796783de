// Enrolment: from a one-time link to a stored key.

import { Api, failedWith } from "../api.js";
import { APP } from "../brand.js";
import { actions, button, form, h, heading, muted, named, submit } from "../dom.js";
import { newPinFields, pinField, readPin } from "../pin.js";
import { inIOSBrowser } from "../platform.js";
import { hasWebAuthn } from "../recovery/passkey.js";
import { phoneNameField, replaceQuestion } from "../recovery/screens/parts.js";
import { afterTheft, ready } from "../recovery/screens/ready.js";
import { newKey } from "../signing.js";
import { enrollKey } from "./enroll-key.js";
import { frame, hero } from "./frame.js";
import { failure, loading } from "./message.js";

/** @typedef {import("../app.js").App} App */
/** @typedef {import("../app.js").Screen} Screen */
/**
 * @typedef {object} Link
 * @property {string} token
 * @property {import("../api.js").LinkPreview} [preview] missing where this phone used the link but lost the reply
 */

/**
 * @param {string} token
 * @returns {Screen}
 */
export function enroll(token) {
  return (app, signal) => loading("Checking the link…", () => firstStep(app, token))(app, signal);
}

/**
 * @param {App} app
 * @param {string} token
 */
async function firstStep(app, token) {
  const preview = await app.api.previewLink(token).catch(async (error) => {
    if (failedWith(error, "link_gone") && (await app.keystore.draft())?.token === token) return undefined;
    throw error;
  });
  const link = { token, preview };
  await app.load();
  if (app.enrollment && (await isKnown(new Api(app.base, app.enrollment)))) return confirmReplace(link);
  return preview && inIOSBrowser() ? installFirst(link) : details(link);
}

/** @param {Api} api */
async function isKnown(api) {
  try {
    await api.account();
  } catch (error) {
    if (failedWith(error, "offline")) throw error;
    return !failedWith(error, "unknown_phone");
  }
  return true;
}

/**
 * @param {Link} link
 * @returns {Screen}
 */
function confirmReplace(link) {
  return (app) =>
    frame(
      "replace",
      hero(
        "icon-alert",
        "This phone is already set up",
        muted("It signs in as ", h("strong", {}, named(app.enrollment?.user ?? "")), "."),
        link.preview && muted("The link is for ", h("strong", {}, named(link.preview.user)), "."),
        muted("Using the link removes the present key, and ends the sign-ins that it approved."),
      ),
      actions(
        button("Keep it as it is", app.home, "primary"),
        button("Replace it", () => app.open(details(link))),
      ),
    );
}

/**
 * @param {Link} link
 * @returns {Screen}
 */
function installFirst(link) {
  return (app) => {
    const url = `${location.origin}${app.base}/phone/#enroll=${encodeURIComponent(link.token)}`;
    const copy = submit("Copy the link");
    async function copyLink() {
      await navigator.clipboard.writeText(url);
      copy.textContent = "Copied";
    }
    const steps = [
      "Copy the link",
      "Tap Share, then Add to Home Screen",
      `Open ${APP} there, and paste the link`,
    ];
    return frame(
      "install",
      hero(
        "icon-phone",
        `Install ${APP} first`,
        muted("The installed app can’t see a key made in Safari, and Safari deletes keys that go unused."),
        h("ol", { class: "steps" }, ...steps.map((step) => h("li", {}, step))),
      ),
      form(
        copyLink,
        [],
        [copy, button("Set up in this browser instead", () => app.open(details(link)), "quiet")],
      ),
    );
  };
}

/**
 * @param {Link} link
 * @returns {Screen}
 */
function details({ token, preview }) {
  return (app) => {
    const replaces = app.enrollment;
    const name = phoneNameField();
    const asks = preview?.has_phone && !preview.replaces;
    const others = asks ? replaceQuestion("Replace or add?", { replace: false }) : undefined;
    const replacing =
      preview?.has_phone &&
      preview.replaces &&
      h("p", { class: "notice warning" }, "This replaces your earlier phone, which then stops working.");
    const pin = preview ? newPinFields(app.api, "Choose a PIN") : chosenPinField();

    async function finish() {
      const phoneName = name.read();
      const chosen = await pin.read();
      // Another window has enrolled since this form opened: ask before replacing that.
      if ((await app.keystore.enrollment())?.id !== replaces?.id) return app.open(enroll(token));
      try {
        await register(app, { token, name: phoneName, pin: chosen, ...others?.read() });
      } catch (error) {
        if (!failedWith(error, "link_gone")) throw error;
        await app.keystore.forgetDraft();
        return app.open(failure(error));
      }
      // The old key is gone from this phone, so it is harmless if the server never hears of that.
      if (replaces) await new Api(app.base, replaces).removePhone().catch(() => {});
      app.open(others?.read().stolen ? afterTheft(chosen) : ready(chosen));
    }

    const intro = preview
      ? muted("It will sign in as ", h("strong", {}, named(preview.user)), ".")
      : muted("The connection broke during set-up. Enter the same PIN to finish.");
    const useKey =
      preview?.passkeys_on &&
      hasWebAuthn() &&
      button(
        "No smartphone? Use a security key",
        () => app.open(enrollKey(token, preview.user, details({ token, preview }))),
        "quiet",
      );
    return frame(
      "enroll",
      h("div", {}, heading("Set up this phone"), intro),
      replacing,
      preview && handOver(preview.qr_image),
      form(
        finish,
        [name.row, ...pin.rows, others?.row],
        [submit("Set up"), useKey, button("Cancel", app.home, "quiet")],
      ),
    );
  };
}

/** Asks for a PIN that the server may have already, so the rules for new ones do not apply. */
function chosenPinField() {
  const { row, input } = pinField("The PIN that you chose", "pin");
  return { rows: [row], read: async () => readPin(input) };
}

/**
 * Offers the link as a QR code. The style sheet shows it on wide screens alone.
 * @param {string} image
 */
function handOver(image) {
  return h(
    "div",
    { class: "hand-over" },
    h("div", { class: "qr" }, h("img", { src: image, alt: "The enrol link as a QR code" })),
    h(
      "p",
      {},
      h("strong", {}, "On a computer? "),
      "Scan this with your phone’s camera to set up the phone instead.",
    ),
  );
}

/**
 * Stores the key before the server sees it, so that a call whose reply was lost can be repeated.
 * @param {App} app
 * @param {Parameters<Api["enroll"]>[0]} answers
 */
async function register(app, answers) {
  const draft = await app.keystore.draft();
  const { privateKey, jwk } = draft?.token === answers.token ? draft : await newKey();
  const key = { privateKey, jwk };
  await app.keystore.saveDraft({ ...key, token: answers.token });
  await app.adopt(key, await new Api(app.base, key).enroll(answers));
}
