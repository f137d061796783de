// Turning notifications on and off.

import { APP } from "../brand.js";
import { form, muted, submit } from "../dom.js";
import { pushState, turnOff, turnOn } from "../notifications.js";
import { frame, hero, titleBar } from "./frame.js";
import { loading } from "./message.js";

/** @typedef {import("../app.js").Screen} Screen */

const STATES = {
  on: {
    mark: "good icon-bell",
    title: "Notifications are on",
    text: "This phone tells you when a request waits. The notification says nothing about the request.",
  },
  off: {
    mark: "icon-bell",
    title: "Notifications are off",
    text: "Turn them on to hear of a request while this app is closed. An open app always gets requests.",
  },
  denied: {
    mark: "bad icon-bell",
    title: "Notifications are blocked",
    text: `Allow them for ${APP} in the settings of the browser or the phone. Until then, open this app to see requests.`,
  },
  install: {
    mark: "icon-phone",
    title: `Install ${APP} first`,
    text: "An iPhone or iPad notifies only for the installed app. Tap Share, then Add to Home Screen, and set up Sidekey there with a new enrol link.",
  },
  unsupported: {
    mark: "icon-alert",
    title: "This browser can’t notify you",
    text: "It has no Web Push. Open this app when a website asks for your phone, and the request appears.",
  },
};

/** @type {Screen} */
export function notifications(app, signal) {
  const look = async () => showing(await pushState(app.api, app.keystore));
  return loading("Checking notifications…", look)(app, signal);
}

/**
 * @param {import("../notifications.js").PushState} state
 * @returns {Screen}
 */
function showing(state) {
  return (app, signal) => {
    async function toggle() {
      await (state === "on" ? turnOff : turnOn)(app.api, app.keystore);
      if (!signal.aborted) app.open(notifications);
    }
    const { mark, title, text } = STATES[state];
    return frame(
      "notifications",
      titleBar(app, "Notifications"),
      hero(mark, title, muted(text)),
      state === "on" && form(toggle, [], [submit("Turn off", "")]),
      state === "off" && form(toggle, [], [submit("Turn on")]),
    );
  };
}
