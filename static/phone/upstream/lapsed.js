// The screen of a user for whom an upstream no longer vouches. The enrolment stays, since
// a new sign-in there, or the end of an outage, brings the access back.

import { actions, button, h, muted, named } from "../dom.js";
import { frame, hero } from "../screens/frame.js";
import { pasteLink } from "../screens/link.js";
import { removePhone } from "../screens/remove.js";
import { upstreamButton, whenUpstreams } from "./buttons.js";

/** @type {import("../app.js").Screen} */
export function lapsed(app, signal) {
  const who = h("span", {}, "Your organisation");
  const buttons = actions(
    button("Use an enrol link instead", () => app.open(pasteLink), "quiet"),
    button("Remove this phone", () => app.open(removePhone), "quiet"),
  );
  whenUpstreams(app, signal, (upstreams) => {
    const upstream = upstreams.find(({ id }) => id === app.lapsedUpstream);
    if (!upstream) return;
    who.replaceChildren(named(upstream.name));
    buttons.prepend(upstreamButton(app, upstream, "renew", "primary"));
  });
  app.inbox.listen(() => app.inbox.error || app.home(), signal);
  return frame(
    "lapsed",
    hero(
      "bad icon-lock",
      "Confirm your account",
      muted(who, " has not confirmed your account, so this phone can’t sign you in for now."),
      muted("Sign in there again. If you can’t, ask your administrator. This phone stays set up."),
      muted("If your last phone was stolen, end your other sessions there first."),
    ),
    buttons,
  );
}
