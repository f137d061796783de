// The service worker. It always asks the network first, so the app is never stale while
// online; its cache only lets the app open, and say so, when Sidekey cannot be reached.
// It also turns pushes into notifications.

import { NAME } from "./brand.js";
import { registerKinds } from "./kind.js";
import * as kinds from "./kinds.js";
import { pushText } from "./push-text.js";

// TypeScript cannot load the worker's library beside the DOM's, so these stand in for it.
/** @typedef {Event & {waitUntil(work: Promise<unknown>): void}} WorkerEvent */
/** @typedef {WorkerEvent & {request: Request, respondWith(reply: Promise<Response>): void}} FetchEvent */
/** @typedef {WorkerEvent & {notification: Notification}} NotificationEvent */
/** @typedef {{url: string, focus(): Promise<unknown>, postMessage(message: string): void}} AppWindow */
/**
 * @typedef {object} WorkerScope
 * @property {() => Promise<void>} skipWaiting
 * @property {ServiceWorkerRegistration} registration
 * @property {{matchAll(options: object): Promise<AppWindow[]>, openWindow(url: string): Promise<unknown>}} clients
 */

const worker = /** @type {WorkerScope} */ (/** @type {unknown} */ (self));
const scope = new URL(".", location.href).href;
const cacheName = `sidekey:${scope}`;

/** @param {string} url */
function isShell(url) {
  const shared = new URL("../static/", scope).href;
  return url.startsWith(shared) || (url.startsWith(scope) && !url.startsWith(`${scope}api/`));
}

/** @param {string} url */
function cacheKey(url) {
  // A request's URL keeps its fragment, and that of an enrol link is a secret.
  return url.replace(/[?#].*/, "");
}

/** @param {FetchEvent} event */
async function networkFirst(event) {
  const key = cacheKey(event.request.url);
  const reply = await fetch(key, { cache: "no-cache", redirect: "manual" }).catch(() => Response.error());
  if (reply.ok) {
    const copy = reply.clone();
    event.waitUntil(caches.open(cacheName).then((cache) => cache.put(key, copy)));
  }
  const unreachable = reply.type === "error" || reply.status >= 502;
  return (unreachable && (await caches.match(key, { cacheName }))) || reply;
}

/** @param {string[]} urls */
async function keep(urls) {
  const cache = await caches.open(cacheName);
  const keys = urls.filter(isShell).map(cacheKey);
  await Promise.allSettled(keys.map(async (key) => (await cache.match(key)) ?? cache.add(key)));
}

async function appWindows() {
  const all = await worker.clients.matchAll({ type: "window", includeUncontrolled: true });
  return all.filter(({ url }) => url.startsWith(scope));
}

/** Every push is shown, even to an open app: browsers end a subscription whose pushes stay silent. */
async function notify() {
  const base = new URL(scope).pathname.replace(/(\/static)?\/phone\/$/, "");
  const options = { ...(await pushText(base)), icon: "icons/icon-192.png", renotify: true };
  await worker.registration.showNotification(NAME, options);
  for (const app of await appWindows()) app.postMessage("wake");
}

async function openApp() {
  const [app] = await appWindows();
  await (app ? app.focus() : worker.clients.openWindow(scope));
}

registerKinds(kinds);

addEventListener("install", () => worker.skipWaiting());

addEventListener("push", (event) => /** @type {WorkerEvent} */ (event).waitUntil(notify()));

addEventListener("notificationclick", (plain) => {
  const event = /** @type {NotificationEvent} */ (plain);
  event.notification.close();
  event.waitUntil(openApp());
});

addEventListener("message", (event) => {
  /** @type {WorkerEvent & MessageEvent} */ (event).waitUntil(keep(event.data));
});

addEventListener("fetch", (plain) => {
  const event = /** @type {FetchEvent} */ (plain);
  if (event.request.method === "GET" && isShell(event.request.url)) event.respondWith(networkFirst(event));
});
