// "I lost my phone": who the user is, and then what they prove it with.

import { button, FieldError, field, form, h, muted, named, submit } from "../../dom.js";
import { newPinFields, pinField, readPin } from "../../pin.js";
import { inIOSBrowser } from "../../platform.js";
import { frame, titleBar } from "../../screens/frame.js";
import { loading } from "../../screens/message.js";
import { apply, showPasskey } from "../applicant.js";
import { getPasskey, hasWebAuthn } from "../passkey.js";
import { phraseRecorder } from "../phrase.js";
import { pairPhone } from "./pairing.js";
import { item, menu, phoneNameField, replaceQuestion } from "./parts.js";
import { standing, unlessApplying } from "./waiting.js";

/** @typedef {import("../../app.js").App} App */
/** @typedef {import("../../app.js").Screen} Screen */
/** @typedef {import("../types.js").Options} Options */
/** @typedef {{user: string, pin: string, new_pin?: string, name: string, upstream?: string} & import("./parts.js").Others} Claim */
/** @typedef {{user: string, upstream?: string}} Known who signed in upstream, and any proof that stands in for their PIN */

const LOST_OR_STOLEN = "Was your phone lost or stolen?";

/** @type {Screen} */
export function lostPhone(app, signal) {
  return unlessApplying(async () => who(await app.api.options()))(app, signal);
}

/**
 * @param {Known} known
 * @returns {Screen}
 */
export function lostPhoneOf(known) {
  return unlessApplying(async (app) => who(await app.api.options(), known));
}

/**
 * @param {Options} options
 * @param {Known & Partial<Claim>} [earlier]
 * @returns {Screen}
 */
function who(options, earlier) {
  if (earlier?.upstream) return vouchedFor(options, earlier);
  return (app) => {
    const user = field("User name or e-mail address", {
      name: "user",
      autocapitalize: "none",
      spellcheck: "false",
      value: earlier?.user ?? "",
    });
    const pin = pinField(
      "PIN",
      "pin",
      "The PIN of your old phone. This one keeps it, unless that was stolen.",
    );
    const name = phoneNameField(earlier?.name);
    const replace = replaceQuestion(LOST_OR_STOLEN, { replace: true, ...earlier });

    function next() {
      const typed = user.input.value.trim();
      if (!typed) throw new FieldError(user.input, "Enter your user name or e-mail address.");
      const claim = { user: typed, pin: readPin(pin.input), name: name.read(), ...replace.read() };
      app.open(claim.stolen ? anotherPin(options, claim) : ways(options, claim));
    }

    const address = h("strong", {}, `${location.origin}${app.base}/phone/#recover`);
    const install = "First tap Share, then Add to Home Screen, and do this in that app.";
    const other = button("Approve from my other phone", () => app.open(pairPhone), "quiet");
    return frame(
      "lost",
      titleBar(app, "I lost my phone"),
      h(
        "p",
        { class: "notice warning with-mouse" },
        "Type no PIN on a computer. On your new phone, open ",
        address,
      ),
      inIOSBrowser() && h("p", { class: "notice" }, install),
      form(next, [user.row, pin.row, name.row, replace.row], [submit("Continue"), other]),
    );
  };
}

/**
 * Takes a new PIN from a user whose phone was stolen.
 * @param {Options} options
 * @param {Claim} claim
 * @returns {Screen}
 */
function anotherPin(options, claim) {
  return (app) => {
    const pin = newPinFields(app.api, "New PIN");
    async function next() {
      if (pin.input.value === claim.pin)
        throw new FieldError(pin.input, "That is your old PIN. Choose another.");
      app.open(ways(options, { ...claim, new_pin: await pin.read() }));
    }
    return frame(
      "lost-new-pin",
      titleBar(app, "Choose a new PIN", who(options, claim)),
      muted("The thief may have seen your old PIN, so this phone gets another."),
      form(next, pin.rows, [submit("Continue")]),
    );
  };
}

/**
 * Takes a new PIN from a user whose upstream sign-in stands in for the old one.
 * @param {Options} options
 * @param {Known & Partial<Claim>} earlier
 * @returns {Screen}
 */
function vouchedFor(options, earlier) {
  return (app) => {
    const pin = newPinFields(app.api, "Choose a PIN");
    const name = phoneNameField(earlier.name);
    const replace = replaceQuestion(LOST_OR_STOLEN, { replace: true, ...earlier });
    const next = async () =>
      app.open(ways(options, { ...earlier, pin: await pin.read(), name: name.read(), ...replace.read() }));
    return frame(
      "lost-vouched",
      titleBar(app, "I lost my phone"),
      muted("You signed in as ", h("strong", {}, named(earlier.user)), ", so you don’t need your old PIN."),
      form(next, [...pin.rows, name.row, replace.row], [submit("Continue")]),
    );
  };
}

/**
 * @param {Options} options
 * @param {Claim} claim
 * @returns {Screen}
 */
function ways(options, claim) {
  /** @type {Screen} */
  const screen = (app) => {
    const passkey = options.passkeys_on && hasWebAuthn();
    const { voice_on: voice, new_phone_needs_passkey: needsPasskey } = options;
    /** @type {(label: string, hint: string, icon: string, next: Screen) => HTMLElement} */
    const way = (label, hint, icon, next) => item(label, hint, icon, () => app.open(next));
    return frame(
      "lost-ways",
      titleBar(app, "Prove that it’s you", who(options, claim)),
      muted("Choose something that you set up before."),
      menu(
        "Ways to recover",
        passkey && way("Passkey", "Your fingerprint or face", "icon-key", byPasskey(claim, screen)),
        voice &&
          !needsPasskey &&
          way(
            "Voice",
            "Read some digits, then wait out a hold",
            "icon-microphone",
            byVoice(claim, screen, false),
          ),
        passkey &&
          voice &&
          way(
            "Both passkey and voice",
            "Some accounts need the two",
            "icon-lock",
            byVoice(claim, screen, true),
          ),
        way(
          "Recovery code",
          needsPasskey ? "The one that you printed, and your passkey" : "The one that you printed",
          "icon-file",
          byCode(claim, screen, needsPasskey),
        ),
      ),
      h(
        "p",
        { class: "muted small" },
        `With none of these, ${claim.upstream ? "" : "or without your PIN, "}ask your administrator for an enrol link.`,
      ),
    );
  };
  return screen;
}

/**
 * @param {App} app
 * @param {Claim & {challenge?: string, passkey?: unknown, voice?: string, code?: string}} attempt
 */
async function send(app, attempt) {
  const { applicant, status } = await apply(app, attempt);
  return standing(applicant, status);
}

/**
 * @param {Claim} claim
 * @param {Screen} previous
 * @returns {Screen}
 */
function byPasskey(claim, previous) {
  return (app, signal) => {
    async function work() {
      const next = await send(app, { ...claim, ...(await showPasskey(app, signal)) });
      // Cancel came too late: the server has accepted the attempt.
      if (signal.aborted) app.open(next);
      return next;
    }
    return loading("Checking your passkey…", work, previous, byPasskey(claim, previous))(app, signal);
  };
}

/**
 * @param {Claim} claim
 * @param {Screen} previous
 * @param {boolean} withPasskey
 * @returns {Screen}
 */
function byVoice(claim, previous, withPasskey) {
  return (app, signal) =>
    frame(
      "lost-voice",
      titleBar(app, withPasskey ? "Voice and passkey" : "Voice", previous),
      muted(
        withPasskey
          ? "Your passkey is asked for after you speak."
          : "Find a quiet place, and speak as you normally do.",
      ),
      phraseRecorder({
        signal,
        challenge: () => app.api.recoveryChallenge(),
        async send({ challenge, passkey: options }, voice) {
          const passkey = withPasskey ? await getPasskey(options, signal) : undefined;
          app.open(await send(app, { ...claim, challenge, voice, passkey }));
        },
      }),
    );
}

/**
 * @param {Claim} claim
 * @param {Screen} previous
 * @param {boolean} withPasskey
 * @returns {Screen}
 */
function byCode(claim, previous, withPasskey) {
  return (app, signal) => {
    const attributes = { name: "code", autocapitalize: "characters", spellcheck: "false", autofocus: true };
    const code = field("Recovery code", attributes, "Six groups of four. Case and dashes don’t matter.");
    async function recover() {
      if (!code.input.value.trim()) throw new FieldError(code.input, "Type the code from your printout.");
      app.open(
        await send(app, {
          ...claim,
          code: code.input.value,
          ...(withPasskey && (await showPasskey(app, signal))),
        }),
      );
    }
    return frame(
      "lost-code",
      titleBar(app, "Recovery code", previous),
      form(recover, [code.row], [submit("Use this code")]),
    );
  };
}
