// The sign-in page of a website that takes only a passkey.

import { find } from "./phone/dom.js";
import { offerPasskey } from "./signin-passkey.js";

const place = find("#passkey");
const { url = "" } = place.dataset;

offerPasskey(place, url, new AbortController().signal, () => location.replace(url), "primary icon-key");
find("#no-passkeys").hidden = !place.hidden;
addEventListener("pageshow", (event) => event.persisted && location.reload());
