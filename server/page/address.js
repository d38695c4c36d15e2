// The address holds the view. Each control changes the address, and the page follows it.
//
// `v` is the centre, `to` the far end of a path and `by` its kind. `pick` is the selected vertex, or with `end` the
// selected edge. `at` is the version, and `since` an earlier one to compare it with.

import { queryString } from "./server.js";

const FIELDS = ["v", "to", "by", "limit", "threshold", "at", "since", "pick", "end"];
// What goes with one centre, and is dropped with it.
const OF_ONE_CENTRE = { to: "", by: "", limit: "", pick: "", end: "" };

let listener = () => {};

// Calls `onMove` after each move, with whether the browser made it, as Back does.
export function watchAddress(onMove) {
  listener = onMove;
  addEventListener("popstate", () => onMove(true));
}

export function currentView() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(FIELDS.map((name) => [name, parameters.get(name) ?? ""]));
}

// Whether the view moves on to each new version. That is kept out of the address, so a shared one never drifts.
export function isFollowing() {
  return history.state?.isFollowing ?? !currentView().at;
}

// The changes that draw another vertex's cluster.
export function centredOn(name, more = {}) {
  return { ...OF_ONE_CENTRE, v: name, ...more };
}

export function addressWith(changes) {
  return `#${queryString({ ...currentView(), ...changes })}`;
}

function stateAfter(changes) {
  return { isFollowing: "at" in changes ? !changes.at : isFollowing() };
}

// Moves to another view. Choosing a version stops following, and an empty `at` starts it.
// `isMinor` keeps the move out of the browser's history.
export function go(changes, isMinor = false) {
  const address = addressWith("at" in changes ? { since: "", ...changes } : changes);
  const isStill = address === addressWith({});
  history[isMinor || isStill ? "replaceState" : "pushState"](stateAfter(changes), "", address);
  listener(false);
}

// Writes into the address what the page already shows.
export function note(changes) {
  history.replaceState({ isFollowing: isFollowing() }, "", addressWith(changes));
}
