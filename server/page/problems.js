// Says why a view cannot be shown, and offers the ways out.

import { byId, row, viewLink } from "./dom.js";
import { Refusal, hasToken } from "./server.js";
import { sentence } from "./words.js";

function askForToken(isNeeded) {
  byId("sign-in").hidden = !isNeeded;
  byId("controls").hidden = isNeeded;
  if (isNeeded) byId("token").select();
}

export function clearProblem() {
  askForToken(false);
  byId("problem").hidden = true;
}

// `keepsView` leaves what is drawn, for a failure that came after it.
function show(message, waysOut = [], keepsView = false) {
  byId("problem").hidden = !message;
  byId("error").textContent = message;
  byId("ways-out").replaceChildren(...waysOut);
  if (!keepsView) byId("start").hidden = byId("cluster").hidden = true;
}

export function showFailure(error) {
  askForToken(error.status === 401);
  if (error.status === 401) return show(hasToken() ? "The server refused that token. Check it, and try again." : "");
  const cause = error instanceof Refusal ? sentence(error.message) : `The server did not answer: ${error.message}`;
  const isShown = !document.body.classList.contains("stale");
  show(isShown ? `Part of this view is missing. ${cause}` : cause, [row(viewLink("Try again", {}))], isShown);
}

export function showMissingVersion(at, { oldest, newest }) {
  let cause = `There is no tag “${at}”.`;
  if (/^\d+$/.test(at)) cause = Number(at) < oldest ? `Version ${at} has been dropped.` : `There is no version ${at} yet.`;
  const waysOut = [row(viewLink("Show the newest version", { at: "" }))];
  if (oldest < newest) waysOut.push(row(viewLink("Show the oldest that is kept", { at: String(oldest) })));
  askForToken(false);
  show(`${cause} The store has ${oldest < newest ? `versions ${oldest} to` : "version"} ${newest}.`, waysOut);
}

// `field` is the part of the view that holds the name, and `found` is what the server knows of it.
export function showUnknownName(field, name, found, store) {
  const inVersion = (version) => row(viewLink(`Show it in version ${version}`, { at: String(version) }));
  const waysOut = [found.lastWith, found.firstWith].filter((version) => version !== null).map(inVersion);
  let message = `Version ${store.version} has nothing named “${name}”.`;
  if (found.wasRemoved) {
    message = `“${name}” was removed${found.lastWith === null ? "" : ` after version ${found.lastWith}`}.`;
  } else if (found.firstWith !== null) {
    message = `“${name}” is not there yet. It comes in version ${found.firstWith}.`;
  } else if (found.suggestions.length) {
    message += " Did you mean one of these?";
  }
  waysOut.push(...found.suggestions.map((other) => row(viewLink(other.name, { [field]: other.name }))));
  show(message, waysOut);
}
