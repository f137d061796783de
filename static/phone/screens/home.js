// The home screen of an enrolled phone.

import { failedWith } from "../api.js";
import { button, h, heading, messageOf, muted, named } from "../dom.js";
import { acceptPaste, pictureButton, serverReadsNote } from "../intake.js";
import { kindOf } from "../kind.js";
import { liveCode } from "../offline-code.js";
import { promptOf } from "../prompt.js";
import { noticeBoard } from "../recovery/screens/notices.js";
import { recoverySettings } from "../recovery/screens/settings.js";
import { duration } from "../time.js";
import { joinedAccounts } from "../upstream/accounts.js";
import { whenUpstreams } from "../upstream/buttons.js";
import { vaultList } from "../vault/screens/list.js";
import { answer, yieldToPushes } from "./answer.js";
import { changePin } from "./change-pin.js";
import { typeCode } from "./code.js";
import { frame } from "./frame.js";
import { notifications } from "./notifications.js";
import { offlineCode } from "./offline-code.js";
import { rememberedAnswers } from "./remembered.js";
import { removePhone } from "./remove.js";
import { scanner } from "./scanner.js";
import { signIns } from "./sign-ins.js";
import { signOutButtons } from "./sign-out.js";

/** @typedef {import("../app.js").App} App */
/** @typedef {import("../app.js").Screen} Screen */

/** @type {Screen} */
export function home(app, signal) {
  const news = h("div", { class: "news", "aria-live": "polite" });
  const code = h("div", { hidden: true }, liveCode(app.keystore, signal));
  const { inbox } = app;
  let lockedFor = 0;
  let drawn = "";

  function draw() {
    const { requests, error } = inbox;
    // Drawing the same news again would move the focus, and have it read out again.
    const state = JSON.stringify([requests.map(({ id }) => id), error && messageOf(error), lockedFor]);
    if (state === drawn) return;
    drawn = state;
    code.hidden = !failedWith(error, "offline");
    news.replaceChildren(...requests.map((request) => waiting(app, request)));
    if (error) news.append(warning(messageOf(error)));
    if (lockedFor > 0) {
      news.append(warning(`After too many wrong tries, your PIN is locked for ${duration(lockedFor)}.`));
    }
    if (failedWith(error, "unknown_phone", "upstream_required")) app.shutOut(error);
  }

  async function refresh() {
    if (document.hidden) return;
    // The inbox reports whatever makes this call fail.
    const [account] = await Promise.all([app.api.account().catch(() => undefined), inbox.refresh()]);
    lockedFor = account?.pin_locked_for ?? 0;
    if (!signal.aborted) draw();
  }

  refresh();
  inbox.listen(draw, signal);
  yieldToPushes(app, signal);
  document.addEventListener("visibilitychange", refresh, { signal });
  addEventListener("online", refresh, { signal });
  acceptPaste(app, signal);

  /** @type {[string, string, Screen][]} */
  const menu = [
    ["Vault", "icon-vault", vaultList],
    ["Offline code", "icon-offline", offlineCode],
    ["Notifications", "icon-bell", notifications],
    ["Recent sign-ins", "icon-clock", signIns],
    ["Remembered answers", "icon-list", rememberedAnswers],
    ["Recovery", "icon-key", recoverySettings],
    ["Change PIN", "icon-lock", changePin],
    ["Remove this phone", "icon-leave", removePhone],
  ];
  const nav = h(
    "nav",
    { class: "menu", "aria-label": "Account" },
    ...menu.map(([label, icon, screen]) => button(label, () => app.open(screen), icon)),
  );
  whenUpstreams(app, signal, () =>
    nav.lastElementChild?.before(button("Joined accounts", () => app.open(joinedAccounts), "icon-link")),
  );
  return frame(
    "home",
    h("div", {}, heading(named(app.enrollment?.user ?? "")), muted(named(app.enrollment?.name ?? ""))),
    news,
    noticeBoard(app, signal),
    signOutButtons(app, signal),
    code,
    button("Scan a code", () => app.open(scanner), "primary scan icon-scan"),
    h(
      "div",
      { class: "pair" },
      button("Type a code", () => app.open(typeCode()), "icon-keys"),
      pictureButton(app),
    ),
    h(
      "p",
      { class: "muted small centered with-mouse" },
      "You can also paste or drop a screenshot of the code here.",
    ),
    serverReadsNote(),
    nav,
  );
}

/**
 * @param {App} app
 * @param {import("../api.js").PhoneRequest} request
 */
function waiting(app, request) {
  const element = button(
    "",
    () => app.open(answer(app.inbox.find(request.id) ?? request)),
    "waiting-request",
  );
  const prompt = promptOf(request);
  const who = kindOf(prompt).requester ?? prompt.client.name;
  element.append(h("span", {}, named(who), " is waiting for your answer"));
  return element;
}

/** @param {string} text */
function warning(text) {
  return h("p", { class: "notice warning" }, text);
}
