// What was read, before anything is added; and the report afterwards.

import { actions, button, form, h, muted, submit } from "../../dom.js";
import { frame, hero, titleBar } from "../../screens/frame.js";
import { loading } from "../../screens/message.js";
import { nameFields } from "./entry.js";
import { entryCount, nameplate, phoneOnlyQuestion, warning } from "./parts.js";
import { choosePassphrase, restore } from "./passphrase.js";
import { unlocked } from "./unlock.js";

/** @typedef {import("../../app.js").Screen} Screen */
/** @typedef {import("../import/found.js").Found} Found */
/** @typedef {import("../key.js").Key} Key */
/**
 * @typedef {object} Source how the keys were read
 * @property {boolean} phoneOnly the user wants them kept on this phone only
 * @property {boolean} exposed the server has read an image of them, so they cannot be phone-only
 */

/**
 * @param {Found} found
 * @param {Source} source
 * @returns {Screen}
 */
export function review(found, source) {
  if (found.keys.length === 0) return report(found, []);
  return unlocked((app, vault) => {
    const single = found.format ? undefined : found.keys[0];
    const names = single && nameFields(single);
    const keep = phoneOnlyQuestion(!source.exposed && (source.phoneOnly || vault.offline));

    function confirm() {
      const keys = single && names ? [{ ...single, ...names.read() }] : found.keys;
      if (single && !keys[0]?.issuer && !keys[0]?.account)
        throw new Error("Give the entry a name, to find it by.");
      const phoneOnly = keep.input.checked;
      const next = save({ ...found, keys }, phoneOnly, review({ ...found, keys }, { ...source, phoneOnly }));
      if (phoneOnly && vault.needsPassphrase) app.open(restore(next));
      else app.open(phoneOnly && !vault.keepsOwn ? choosePassphrase(next, false) : next);
    }

    const content = [
      ...(names?.rows ?? [muted(`Found ${entryCount(found.keys.length)} to add. Format: ${found.format}.`)]),
      found.missing && warning(found.missing),
      source.exposed ? muted("The server has read this code, so it is kept there.") : keep.row,
      !single &&
        group(
          "Found",
          found.keys.map((key) => nameplate(key)),
          true,
        ),
    ];
    return frame(
      "vault-review",
      titleBar(app, single ? "Add this entry?" : "Import these?", app.screens.vaultList),
      form(confirm, content, [submit(single ? "Add entry" : "Import")]),
    );
  });
}

/**
 * @param {Found} found
 * @param {boolean} phoneOnly
 * @param {Screen} back
 */
function save(found, phoneOnly, back) {
  return unlocked((app, vault, signal) => {
    const work = async () => report(found, await vault.add(found.keys, phoneOnly));
    return loading("Adding…", work, back)(app, signal);
  });
}

/**
 * @param {Found} found
 * @param {Key[]} added
 */
function report({ format, keys, skipped, missing }, added) {
  const isNew = new Set(added);
  const had = keys.filter((key) => !isNew.has(key));
  const mark = added.length > 0 ? "good icon-check" : "icon-vault";
  const summary = `Added ${added.length}, already had ${had.length}, skipped ${skipped.length}.`;
  const [title, text] = format
    ? [added.length > 0 ? "Imported" : "Nothing was added", summary]
    : added.length > 0
      ? ["Entry added", "If the website asks for a code to finish, find it in the vault."]
      : ["Already in the vault", "Nothing was changed."];
  return unlocked((app, vault) =>
    frame(
      "vault-report",
      hero(mark, title, muted(text)),
      missing && warning(missing),
      vault.backupProblem && warning(vault.backupProblem),
      group(
        "Skipped",
        skipped.map((entry) => nameplate(entry, entry.reason)),
        true,
      ),
      format &&
        group(
          "Added",
          added.map((key) => nameplate(key)),
          false,
        ),
      format &&
        group(
          "Already had",
          had.map((key) => nameplate(key)),
          false,
        ),
      actions(button("Show the vault", () => app.open(app.screens.vaultList), "primary")),
    ),
  );
}

/**
 * @param {string} title
 * @param {HTMLElement[]} items
 * @param {boolean} open shows a short list at once
 */
function group(title, items, open) {
  if (items.length === 0) return undefined;
  return h(
    "details",
    { class: "report", open: open && items.length <= 10 },
    h("summary", {}, `${title} (${items.length})`),
    h("ul", {}, ...items.map((item) => h("li", {}, item))),
  );
}
