// What a notification says. A push carries nothing, so the service worker asks the server.
// The words are fixed, so no name, website or address reaches a lock screen.

import { Api, failedWith } from "./api.js";
import { APP } from "./brand.js";
import { Keystore } from "./keystore.js";
import { kindOf } from "./kind.js";
import { unread, wordsFor } from "./notices.js";

const WAITING = { tag: "request", body: `A request is waiting. Open ${APP} to answer it.` };
const OVER = { tag: "request", body: "A request came, and no longer needs your answer." };
const UNKNOWN = { tag: "request", body: `Open ${APP} to see what is new.` };
const REMOVED = {
  tag: "notice",
  body: "This phone was replaced or removed. If you did not do that, tell your administrator now.",
};

/**
 * @param {string} base the issuer's path
 * @returns {Promise<{tag: string, body: string}>}
 */
export async function pushText(base) {
  try {
    const keystore = new Keystore(base);
    const api = new Api(base, await keystore.enrollment());
    const requests = await api.requests();
    const body = requests.map((request) => kindOf(request).pushText).find(Boolean);
    if (body) return { tag: "request", body };
    if (requests.length > 0) return WAITING;
    const [latest] = await unread(api, keystore);
    return latest ? { tag: "notice", body: wordsFor(latest) } : OVER;
  } catch (error) {
    return failedWith(error, "unknown_phone") ? REMOVED : UNKNOWN;
  }
}
