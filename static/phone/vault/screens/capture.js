// Taking a setup code from the camera, a picture or the keyboard. Where the browser cannot read QR codes the
// server can, but then it sees the secret: the user is asked first, and a phone-only entry never goes that way.

import { actions, button, FieldError, field, form, h, messageOf, muted, submit } from "../../dom.js";
import { frameReader, readPicture, readsOnDevice } from "../../reader.js";
import { camera } from "../../screens/camera.js";
import { frame, hero, titleBar } from "../../screens/frame.js";
import { loading } from "../../screens/message.js";
import { Batches, isMigration } from "../import/google.js";
import { parse } from "../otpauth.js";
import { fromFile } from "./import-file.js";
import { fileButton } from "./parts.js";
import { review } from "./review.js";
import { unlocked } from "./unlock.js";

/** @typedef {import("../../app.js").App} App */
/** @typedef {import("../../app.js").Screen} Screen */

/** One act of adding, which for Google Authenticator's export spans several codes. */
export class Capture {
  #batches = new Batches();

  /**
   * @param {boolean} phoneOnly
   * @param {boolean} [exposed] the server has read an image of it, or the user has agreed to that
   */
  constructor(phoneOnly, exposed = false) {
    this.phoneOnly = phoneOnly;
    this.exposed = exposed;
  }

  /**
   * Returns the screen that a text leads to, or throws the reason why it leads nowhere.
   * @param {string} text
   * @returns {Screen}
   */
  take(text) {
    if (!isMigration(text)) return review({ format: "", keys: [parse(text)], skipped: [] }, this);
    if (!this.#batches.add(text)) throw new Error("That code has been read. Show the next one.");
    return this.#batches.read < this.#batches.size
      ? nextCode(this, this.#batches)
      : review(this.#batches.found(), this);
  }

  /**
   * Returns the screen to go back to, without losing the codes that were read.
   * @param {App} app
   * @returns {Screen}
   */
  resume(app) {
    return this.#batches.read > 0 ? nextCode(this, this.#batches) : app.screens.addToVault(this.phoneOnly);
  }
}

/**
 * @param {App} app
 * @param {Capture} capture
 */
export function fromCamera(app, capture) {
  return withReader(app, capture, (api) =>
    unlocked((_, __, signal) =>
      camera({
        title: "Scan the setup code",
        back: capture.resume(app),
        reader: () => frameReader(api),
        take: async (text) => capture.take(text),
        otherWays: () => [h("div", { class: "pair" }, typeButton(app, capture), pictureButton(app, capture))],
      })(app, signal),
    ),
  );
}

/**
 * @param {App} app
 * @param {Capture} capture
 * @param {Blob} file
 */
export function fromPicture(app, capture, file) {
  return withReader(app, capture, (api) =>
    loading("Reading the code…", async () => capture.take(await readPicture(api, file)), capture.resume(app)),
  );
}

/**
 * @param {Capture} capture
 * @returns {Screen}
 */
export function typeIn(capture) {
  return unlocked((app) => {
    const { row, input } = field(
      "Secret or otpauth URI",
      { name: "secret", autocapitalize: "none", autocorrect: "off", spellcheck: "false", autofocus: true },
      "Websites show the secret under their QR code, often behind “Can’t scan it?”.",
    );

    function read() {
      try {
        app.open(capture.take(input.value));
      } catch (error) {
        throw new FieldError(input, messageOf(error));
      }
    }

    return frame(
      "vault-type",
      titleBar(app, "Type the secret", capture.resume(app)),
      form(read, [row], [submit("Continue")]),
    );
  });
}

/**
 * Makes a button that takes an exported file, or a picture of a setup code.
 * @param {App} app
 * @param {() => boolean} phoneOnly is asked when the file has been chosen
 */
export function importButton(app, phoneOnly) {
  return fileButton("Import a file", "icon-file", undefined, (file) => {
    const capture = new Capture(phoneOnly());
    app.open(file.type.startsWith("image/") ? fromPicture(app, capture, file) : fromFile(app, capture, file));
  });
}

/**
 * Decides whether the browser or the server reads the image.
 * @param {App} app
 * @param {Capture} capture
 * @param {(api: import("../../api.js").Api | undefined) => Screen} next gets the API only if the server may read
 */
function withReader(app, capture, next) {
  return loading("Getting ready…", async () => {
    if (await readsOnDevice()) return next(undefined);
    if (capture.phoneOnly) return cannotRead(capture);
    return capture.exposed ? next(app.api) : askConsent(capture, next(app.api));
  });
}

/** @param {Capture} capture */
function cannotRead(capture) {
  const text =
    "A phone-only secret is never sent to the server to be read. Type the secret, or import a file.";
  return unlocked((app) =>
    frame(
      "vault-no-reader",
      hero("icon-scan", "This browser can’t read QR codes", muted(text)),
      actions(
        typeButton(app, capture),
        importButton(app, () => true),
        button("Cancel", () => app.open(app.screens.addToVault(true)), "quiet"),
      ),
    ),
  );
}

/**
 * @param {Capture} capture
 * @param {Screen} next
 */
function askConsent(capture, next) {
  const text =
    "This browser can’t read QR codes, so the picture goes to your Sidekey server, with the secret in it. The entry is then kept on the server.";
  return unlocked((app) => {
    function agree() {
      capture.exposed = true;
      app.open(next);
    }
    return frame(
      "vault-consent",
      hero("icon-image", "The server will see this code", muted(text)),
      actions(
        button("Continue", agree, "primary"),
        typeButton(app, capture),
        button("Cancel", () => app.open(app.screens.addToVault(false)), "quiet"),
      ),
    );
  });
}

/**
 * @param {Capture} capture
 * @param {Batches} batches
 */
function nextCode(capture, batches) {
  return unlocked((app) =>
    frame(
      "vault-batches",
      hero(
        "icon-scan",
        `${batches.read} of ${batches.size} codes read`,
        muted("Google Authenticator spreads this export over several codes. Show the next one."),
      ),
      actions(
        button("Scan the next code", () => app.open(fromCamera(app, capture)), "primary icon-scan"),
        h("div", { class: "pair" }, typeButton(app, capture), pictureButton(app, capture)),
        button("Go on without the rest", () => app.open(review(batches.found(), capture)), "quiet"),
      ),
    ),
  );
}

/**
 * @param {App} app
 * @param {Capture} capture
 */
function typeButton(app, capture) {
  return button("Type it", () => app.open(typeIn(capture)), "icon-keys");
}

/**
 * @param {App} app
 * @param {Capture} capture
 */
function pictureButton(app, capture) {
  return fileButton("Picture", "icon-image", "image/*", (file) => app.open(fromPicture(app, capture, file)));
}
