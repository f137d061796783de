// Goes on once the websites' logout frames have loaded, or have taken too long.

import { find } from "./phone/dom.js";

const PATIENCE_MS = 5000;
/** A frame's own script may still have a call to make after it has loaded. */
const SETTLE_MS = 300;

const goOn = () => location.replace(find("#next").getAttribute("href") ?? "");
const impatient = setTimeout(goOn, PATIENCE_MS);
addEventListener("load", () => {
  clearTimeout(impatient);
  setTimeout(goOn, SETTLE_MS);
});
