// Making a voice profile: consent, then three phrases.

import { FieldError, form, h, muted, submit } from "../../dom.js";
import { frame, titleBar } from "../../screens/frame.js";
import { loading } from "../../screens/message.js";
import { phraseRecorder } from "../phrase.js";
import { pinGuard } from "./parts.js";

/** @typedef {import("../../app.js").Screen} Screen */

const PHRASES = 3;

const TERMS = [
  "You read three rows of digits aloud. Sidekey’s server, or a voice service that your administrator chose, turns them into a voice profile.",
  "The profile is biometric data. Sidekey keeps it encrypted, adjusts it a little when you use it, and keeps no recording.",
  "It is used only to check that it is you, and never without your PIN. A good imitation of your voice can pass.",
  "You can delete it at any time, under Recovery. Sidekey works without it.",
];

/**
 * @param {import("./parts.js").Visit} visit
 * @returns {Screen}
 */
export function addVoice(visit) {
  return (app, signal) => {
    const guard = pinGuard(visit.pin);
    const consent = h("input", { type: "checkbox", name: "consent" });

    async function begin() {
      if (!consent.checked) throw new FieldError(consent, "Tick the box to agree, or go back.");
      await guard.use(async (pin) => {
        await app.api.post("/pin/check", { pin });
        if (!signal.aborted) app.open(phrase({ ...visit, pin }, []));
      });
    }

    const content = [
      h("ul", { class: "terms" }, ...TERMS.map((term) => h("li", {}, term))),
      h("label", { class: "check" }, consent, h("span", {}, "I agree that Sidekey keeps my voice profile")),
      guard.row,
    ];
    return frame(
      "recovery-consent",
      titleBar(app, "Set up voice", visit.next),
      form(begin, content, [submit("Continue")]),
    );
  };
}

/**
 * @param {import("./parts.js").Visit} visit
 * @param {string[]} samples those recorded so far
 * @returns {Screen}
 */
function phrase(visit, samples) {
  return (app, signal) => {
    /** @param {string[]} all */
    function save(all) {
      const work = async () => {
        await app.api.post("/voice", { pin: visit.pin, consent: true, samples: all });
        return visit.next;
      };
      return loading("Making your voice profile…", work, visit.next);
    }

    const recorder = phraseRecorder({
      signal,
      challenge: () => app.api.challenge(),
      async send({ challenge }, voice) {
        const all = [...samples, (await app.api.post("/voice/sample", { challenge, voice })).sample];
        if (!signal.aborted) app.open(all.length < PHRASES ? phrase(visit, all) : save(all));
      },
    });
    return frame(
      "recovery-phrase",
      titleBar(app, `Phrase ${samples.length + 1} of ${PHRASES}`, visit.next),
      muted("Find a quiet place, and speak as you normally do."),
      recorder,
    );
  };
}
