// Starts the phone app, and opens the screen that the address asks for.

import { App } from "./app.js";
import { HELP } from "./brand.js";
import { h, messageOf } from "./dom.js";
import { registerKinds } from "./kind.js";
import * as kinds from "./kinds.js";
import { lostPhone } from "./recovery/screens/lost.js";
import { typeCode } from "./screens/code.js";
import { enroll } from "./screens/enroll.js";
import { home } from "./screens/home.js";
import { message } from "./screens/message.js";
import { revoked } from "./screens/remove.js";
import { notEnrolled, welcome } from "./screens/welcome.js";
import { lapsed } from "./upstream/lapsed.js";
import { backFromUpstream } from "./upstream/return.js";
import { addToVault } from "./vault/screens/add.js";
import { vaultList } from "./vault/screens/list.js";

registerKinds(kinds);

const base = location.pathname.replace(/(\/static)?\/phone\/[^/]*$/, "");
const app = new App(base, { home, welcome, revoked, lapsed, typeCode, vaultList, addToVault });

function route() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  // A link's token must not stay in the history, or end up in a bookmark.
  if (location.hash) history.replaceState(history.state, "", location.pathname);
  const token = fragment.get("enroll");
  const code = fragment.get("code");
  if (token) app.open(enroll(token));
  else if (code) app.open(app.enrollment ? typeCode(code) : notEnrolled(code));
  else if (fragment.has("recover")) app.open(lostPhone);
  else if (fragment.has("upstream") || fragment.has("upstream_problem"))
    app.open(backFromUpstream(app, fragment));
  else app.home();
}

/** @param {string} text */
function cannotStart(text) {
  app.open(message({ mark: "bad icon-alert", title: "Sidekey can’t run here", text, dismiss: false }));
}

/** Hands the service worker the files that this page loaded, so that no list of them needs upkeep. */
async function keepForOffline() {
  await navigator.serviceWorker.register("sw.js", { type: "module" });
  const { active } = await navigator.serviceWorker.ready;
  const files = performance.getEntriesByType("resource").map((entry) => entry.name);
  active?.postMessage([location.origin + location.pathname, ...files]);
}

async function start() {
  if (HELP) {
    const link = h("a", { href: HELP, target: "_blank", rel: "noopener" }, "Get help");
    document.body.append(h("footer", { class: "centered small" }, link));
  }
  if (!isSecureContext) {
    return cannotStart(
      "The app needs HTTPS to keep a key and to use the camera. Open it at an https:// address.",
    );
  }
  let draft;
  let applicant;
  try {
    await app.load();
    draft = await app.keystore.draft();
    applicant = await app.keystore.applicant();
  } catch (error) {
    return cannotStart(
      `The browser won’t store a key (${messageOf(error)}). Allow site data, or leave private browsing.`,
    );
  }

  const resuming = !app.enrollment && !location.hash;
  if (resuming && applicant) app.open(lostPhone);
  else if (resuming && draft) app.open(enroll(draft.token));
  else route();
  addEventListener("popstate", route);
  document.addEventListener("visibilitychange", async () => {
    if (!document.hidden && (await app.load())) app.home();
  });
  // Without a service worker the app works all the same, while online.
  keepForOffline().catch(() => {});
}

start();
