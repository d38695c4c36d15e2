// Loads the view that the address holds: first what is quick, and then what takes a pass over the graph.

import { centredOn, currentView, go, isFollowing, note, watchAddress } from "./address.js";
import { hideCluster, showCluster } from "./cluster.js";
import { byId, element, leadTo } from "./dom.js";
import { clearProblem, showFailure, showMissingVersion, showUnknownName } from "./problems.js";
import { offerSuggestions } from "./search.js";
import { ask, rememberToken } from "./server.js";
import { showLargest, showWeakest } from "./start.js";
import { showThreshold, watchThreshold } from "./threshold.js";
import { setKeptVersions, versionBeside, watchVersions } from "./versions.js";
import * as words from "./words.js";

// A drawing waits so long for its marks and changes, which spares a small one from being drawn twice.
const PATIENCE_MILLISECONDS = 250;
const POLL_MILLISECONDS = 2000;
// After a view has loaded, following waits so many times as long, which leaves the server mostly to others.
const REST_PER_LOAD = 3;
// A store may drop its newest version while that is being drawn. The view then starts again, so many times.
const MOST_RESTARTS = 3;
// The text fields, and the part of the view that each holds.
const FIELDS = { name: "v", to: "to", threshold: "threshold", at: "at" };

let requests = new AbortController();
// The view that the fields were last filled from.
let filled = {};
// What the header shows: one version of the store, a threshold, and the counts at that threshold once they are known.
let header = null;
// The time until which a view that follows stays as it is.
let restsUntil = 0;
// The last changes that were heard, and the versions and vertices that they are of. A threshold seldom alters those.
let compared = { of: "", changes: null };

const isBusy = () => document.body.getAttribute("aria-busy") === "true";

const nullIfNotFound = (error) => (error.status === 404 ? null : Promise.reject(error));

// Stops the requests of the last view, whose answers would now mislead.
function abandon() {
  requests.abort();
  requests = new AbortController();
  document.body.setAttribute("aria-busy", "true");
}

// Fills the fields whose part of the view has changed. Any other may hold text that is still being typed.
function fillFields() {
  const view = currentView();
  for (const [id, name] of Object.entries(FIELDS)) {
    if (view[name] !== filled[name]) byId(id).value = view[name];
  }
  filled = view;
  byId("follow").checked = isFollowing();
}

function showHeader(shown) {
  header = shown;
  const { store } = header;
  byId("title").textContent = store.title;
  leadTo(byId("title"), centredOn(""));
  const figures = words.figures(header).flatMap((figure) => [" · ", element("span", "", figure)]);
  byId("figures").replaceChildren(...figures.slice(1));
  document.title = [currentView().v, store.title, "Spinney"].filter(Boolean).join(" · ");
}

// Called with the first sight of a view, so that the header is always of the version under it.
function reveal(store, view) {
  clearProblem();
  showHeader({ store, threshold: view.threshold });
  document.body.classList.remove("stale");
}

async function refresh(restarts = 0) {
  abandon();
  const { signal } = requests;
  const began = performance.now();
  document.body.classList.add("stale");
  fillFields();
  try {
    await load(signal).catch((error) => explain(error, restarts, signal));
  } catch (error) {
    if (!signal.aborted) showFailure(error);
  }
  if (signal.aborted) return;
  restsUntil = performance.now() + REST_PER_LOAD * (performance.now() - began);
  document.body.classList.remove("stale");
  document.body.setAttribute("aria-busy", "false");
}

async function load(signal) {
  const store = await ask("store", { at: isFollowing() ? "" : currentView().at }, signal);
  // From here on, the address and every request name one version by its number.
  note({ at: String(store.version) });
  setKeptVersions(store);
  showThreshold(store);
  fillFields();
  const view = currentView();
  const askHere = (route, more) => ask(route, { at: view.at, threshold: view.threshold, ...more }, signal);
  const isShown = await (view.v ? loadCluster : loadStart)(store, view, askHere, signal);
  if (isShown && view.threshold) showHeader({ ...header, counts: await askHere("counts") });
}

async function loadStart(store, view, askHere) {
  const largest = await askHere("largest");
  reveal(store, view);
  hideCluster();
  showLargest(largest, store, view.threshold);
  showWeakest(await askHere("weak-points"), store);
  return true;
}

// Returns whether the view's names were known.
async function loadCluster(store, view, askHere, signal) {
  const subject = { v: view.v, to: view.to, by: view.by, limit: view.limit };
  let cluster = await askHere("cluster", subject).catch(nullIfNotFound);
  if (!cluster) return resolveNames(store, view, signal);

  const isKept = view.since !== "" && Number(view.since) >= store.oldest && Number(view.since) < store.version;
  const since = isKept ? view.since : versionBeside(store.version, -1);
  const of = JSON.stringify([view.at, since, view.v, cluster.vertices.map(({ name }) => name).sort()]);
  const draw = () => {
    if (signal.aborted) return;
    reveal(store, view);
    byId("start").hidden = true;
    showCluster(cluster, compared.of === of ? compared.changes : null, store);
  };
  let timer = setTimeout(draw, PATIENCE_MILLISECONDS);
  try {
    if (!cluster.isMarked) {
      cluster = await askHere("marks", subject);
      clearTimeout(timer);
      timer = setTimeout(draw, PATIENCE_MILLISECONDS);
    }
    if (since !== undefined && compared.of !== of) {
      // If the earlier version has been dropped meanwhile, there is nothing to compare with.
      compared = { of, changes: await askHere("changes", { ...subject, since }).catch(nullIfNotFound) };
    }
  } finally {
    clearTimeout(timer);
    draw();
  }
  return true;
}

// Goes on to the one vertex that an unknown name must mean, or else says what is known of that name.
async function resolveNames(store, view, signal) {
  for (const field of ["v", "to"].filter((name) => view[name])) {
    const found = await ask("find", { at: view.at, q: view[field] }, signal);
    if (found.isKnown) continue;
    const matches = found.suggestions.filter(({ isMatch }) => isMatch);
    const isOfAnotherVersion = found.wasRemoved || found.firstWith !== null;
    const meant = matches.length === 1 && !isOfAnotherVersion ? matches[0].name : found.ofId;
    if (meant !== null && meant !== view[field]) {
      go({ [field]: meant }, true);
    } else {
      reveal(store, { threshold: "" });
      showUnknownName(field, view[field], found, store);
    }
    break;
  }
  return false;
}

// Handles a version that the store does not have, and passes on any other failure.
async function explain(error, restarts, signal) {
  if (error.status !== 404 || signal.aborted) throw error;
  if (isFollowing() && restarts < MOST_RESTARTS) return refresh(restarts + 1);
  const newest = await ask("store", {}, signal);
  setKeptVersions(newest);
  showHeader({ store: newest, isMissing: true });
  showMissingVersion(currentView().at, newest);
}

// Learns of new versions. It never interrupts a view that is loading, which on a busy store would then never finish.
async function poll() {
  const { signal } = requests;
  // A view that is shown stays if the server is away for a while.
  const newest = header && !document.hidden && !isBusy() && (await ask("store", {}, signal).catch(() => null));
  setTimeout(poll, POLL_MILLISECONDS);
  if (!newest || signal.aborted) return;
  setKeptVersions(newest);
  const isTypingVersion = document.activeElement === byId("at") && byId("at").value !== filled.at;
  if (isFollowing() && String(newest.version) !== currentView().at && !isTypingVersion && performance.now() > restsUntil) {
    note({ since: currentView().at });
    refresh();
  } else {
    showHeader({ ...header, store: { ...header.store, oldest: newest.oldest, newest: newest.newest } });
  }
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  rememberToken(byId("token").value);
  refresh();
});
byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  const to = byId("to").value.trim() ? byId("to").value : "";
  go(centredOn(byId("name").value, { to, threshold: byId("threshold").value.trim() }));
});
offerSuggestions([byId("name"), byId("to")]);
watchThreshold(abandon);
watchVersions();
watchAddress((isByBrowser) => {
  if (isByBrowser) filled = {};
  refresh();
});
refresh();
setTimeout(poll, POLL_MILLISECONDS);
