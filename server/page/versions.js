// The controls that choose a version.

import { currentView, go } from "./address.js";
import { byId, onEntered } from "./dom.js";

// The store's `oldest`, `newest` and `tags`, as last heard.
let kept = null;

// The kept version before or after one, if there is such a version. Before the oldest, only tagged ones are kept.
export function versionBeside(version, step) {
  const inRange = Math.min(kept.newest, Math.max(kept.oldest, version + step));
  const beyond = [inRange, ...Object.values(kept.tags)].filter((other) => (other - version) * step > 0);
  return beyond.sort((a, b) => (a - b) * step)[0];
}

// The version in the address, which quick presses may have taken ahead of the one that is drawn.
function wantedVersion() {
  const { at } = currentView();
  if (/^\d+$/.test(at)) return Math.min(Number(at), kept.newest + 1);
  if (Object.hasOwn(kept.tags, at)) return kept.tags[at];
  return at ? kept.newest + 1 : kept.newest;
}

function enableButtons() {
  byId("earlier").disabled = versionBeside(wantedVersion(), -1) === undefined;
  byId("later").disabled = versionBeside(wantedVersion(), 1) === undefined;
}

export function setKeptVersions(versions) {
  kept = versions;
  enableButtons();
}

function step(direction) {
  const next = versionBeside(wantedVersion(), direction);
  if (next !== undefined) go({ at: String(next) });
  enableButtons();
}

export function watchVersions() {
  byId("earlier").addEventListener("click", () => step(-1));
  byId("later").addEventListener("click", () => step(1));
  onEntered(byId("at"), (at) => go({ at }));
  byId("follow").addEventListener("change", () => go({ at: byId("follow").checked ? "" : currentView().at }));
}
