// The backup passphrase of phone-only entries: choosing it, and restoring with it.

import { button, FieldError, field, form, muted, submit } from "../../dom.js";
import { frame, titleBar } from "../../screens/frame.js";
import { warning } from "./parts.js";
import { unlocked } from "./unlock.js";

/** @typedef {import("../../app.js").Screen} Screen */

const MIN_LENGTH = 12;

/**
 * @param {Screen} next
 * @returns {Screen}
 */
export function restore(next) {
  return unlocked((app, vault, signal) => {
    const { row, input } = field("Backup passphrase", {
      name: "passphrase",
      type: "password",
      autofocus: true,
    });

    async function open() {
      if (!(await vault.restore(input.value))) {
        throw new FieldError(input, "That passphrase does not open the backup. Nothing was changed.");
      }
      if (!signal.aborted) app.open(next);
    }

    const intro = muted(
      "Your phone-only entries have an encrypted backup. Its passphrase brings them to this phone.",
    );
    const forgotten = button("I have forgotten it", () => app.open(choosePassphrase(next, true)), "quiet");
    return frame(
      "vault-restore",
      titleBar(app, "Restore entries", app.screens.vaultList),
      form(open, [intro, row], [submit("Restore"), forgotten]),
    );
  });
}

/**
 * @param {Screen} next
 * @param {boolean} replace gives up a backup whose passphrase is lost
 * @returns {Screen}
 */
export function choosePassphrase(next, replace) {
  return unlocked((app, vault, signal) => {
    const hint = `At least ${MIN_LENGTH} characters. Several unrelated words work well.`;
    const first = field("Backup passphrase", { name: "passphrase", type: "password" }, hint);
    const again = field("Repeat the passphrase", { name: "again", type: "password" });

    async function save() {
      if ([...first.input.value].length < MIN_LENGTH) {
        throw new FieldError(first.input, `Use at least ${MIN_LENGTH} characters.`);
      }
      if (again.input.value !== first.input.value) {
        throw new FieldError(again.input, "The two passphrases differ. Type it again.");
      }
      await vault.choosePassphrase(first.input.value, replace);
      if (!signal.aborted) app.open(vault.needsPassphrase ? restore(next) : next);
    }

    const content = [
      muted(
        "It encrypts the backup of your phone-only entries. You need it on a new phone and to open them offline, and nobody can reset it.",
      ),
      replace &&
        warning("This replaces the old backup. Entries that are on none of your phones are lost for good."),
      first.row,
      again.row,
    ];
    const control = replace ? submit("Replace the backup", "danger") : submit("Save passphrase");
    return frame(
      "vault-passphrase",
      titleBar(app, "Choose a passphrase", app.screens.vaultList),
      form(save, content, [control]),
    );
  });
}
