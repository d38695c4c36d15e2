// The page's controls. The address holds the view: each control changes the address, and the page follows it.

import { Drawing } from "./drawing.js";
import { Refusal, ask, queryString, rememberToken } from "./server.js";
import * as words from "./words.js";

const USUAL_LIMIT = 100;
const MOST_VERTICES = 1000;
const SLIDER_PAUSE_MILLISECONDS = 60;

const byId = (id) => document.getElementById(id);
const drawing = new Drawing(byId("drawing"), select);

// What the server last said, and the view's requests under way.
let store = null;
let cluster = null;
let selected = null;
let requests = new AbortController();
// The weights at which the slider stops, the loosest first. Before them it stands for no threshold.
let stops = [];
let sliderTimer = 0;

function currentView() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(["v", "to", "threshold", "at", "limit"].map((name) => [name, parameters.get(name) ?? ""]));
}

function addressWith(changes) {
  return `#${queryString({ ...currentView(), ...changes })}`;
}

// `isMinor` keeps a change out of the browser's history.
function go(changes, isMinor = false) {
  history[isMinor ? "replaceState" : "pushState"](null, "", addressWith(changes));
  return refresh();
}

// An element whose text is never read as markup.
function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// A list item with a link to a vertex's cluster, and a detail beside it.
function vertexItem(name, detail) {
  const item = document.createElement("li");
  const link = Object.assign(element("a", "name", name), { href: addressWith({ v: name, to: "", limit: "" }) });
  item.append(link, " ", element("span", "detail", detail));
  return item;
}

async function refresh() {
  requests.abort();
  requests = new AbortController();
  const { signal } = requests;
  const view = currentView();
  document.body.setAttribute("aria-busy", "true");
  for (const [id, name] of [["name", "v"], ["to", "to"], ["threshold", "threshold"], ["at", "at"]]) byId(id).value = view[name];
  try {
    showStore(await ask("store", { at: view.at }, signal));
    const graph = { at: view.at, threshold: view.threshold };
    if (view.v) showCluster(await ask("cluster", { ...graph, v: view.v, to: view.to, limit: view.limit }, signal), view);
    else showLargest(await ask("largest", graph, signal));
    showError(null);
  } catch (error) {
    if (signal.aborted) return;
    showError(error);
  }
  document.body.setAttribute("aria-busy", "false");
}

function showError(error) {
  const needsToken = error?.status === 401;
  byId("sign-in").hidden = !needsToken;
  byId("controls").hidden = needsToken;
  byId("error").hidden = !error || needsToken;
  if (!error) return;
  byId("error").textContent = error instanceof Refusal ? error.message : `The server did not answer: ${error.message}`;
  byId("start").hidden = byId("cluster").hidden = true;
  if (needsToken) byId("token").focus();
}

// The kept version before or after the one shown, if there is one.
function versionBeside(step) {
  const next = store.version + step;
  const inRange = Math.min(store.newest, Math.max(store.oldest, next));
  const beyond = [inRange, ...Object.values(store.tags)].filter((version) => (version - store.version) * step > 0);
  return beyond.sort((a, b) => (a - b) * step)[0];
}

function showStore(found) {
  store = found;
  byId("title").textContent = store.title;
  byId("figures").textContent = words.figures(store);
  byId("earlier").disabled = versionBeside(-1) === undefined;
  byId("later").disabled = versionBeside(1) === undefined;
  byId("threshold-form").hidden = !store.weighted;
  byId("threshold-label").textContent = store.maximum ? "Threshold: at least" : "Threshold: at most";
  byId("key-legend").hidden = store.keys === null;
  document.title = [currentView().v, store.title, "Spinney"].filter(Boolean).join(" · ");
}

function showLargest(largest) {
  byId("cluster").hidden = true;
  byId("start").hidden = false;
  byId("slider").disabled = true;
  const items = largest.map(({ label, size }) => vertexItem(label, size.toLocaleString("en")));
  byId("largest").replaceChildren(...(items.length ? items : ["No cluster has more than one vertex."]));
}

function showCluster(found, view) {
  const isSameCentre = cluster?.vertices[0].name === found.vertices[0].name;
  cluster = found;
  byId("start").hidden = true;
  byId("cluster").hidden = false;
  byId("status").textContent = words.status(cluster, store);
  byId("widen").hidden = cluster.isWhole;
  byId("widen").disabled = cluster.vertices.length >= MOST_VERTICES;
  byId("beyond-legend").hidden = !view.threshold;
  byId("path-legend").hidden = !cluster.pathVertices;
  drawing.show(cluster, store.weighted);
  showStops(view.threshold);
  showPath(view.to);
  select(Math.max(0, cluster.vertices.findIndex(({ name }) => isSameCentre && name === selected)));
}

function showStops(threshold) {
  const tightness = (text) => (store.maximum ? Number(text) : -Number(text));
  stops = [...new Set(cluster.edges.map((edge) => edge.weight))].sort((a, b) => tightness(a) - tightness(b));
  const slider = byId("slider");
  slider.disabled = !stops.length;
  slider.max = stops.length;
  slider.value = threshold ? 1 + stops.filter((stop) => tightness(stop) < tightness(threshold)).length : 0;
  slider.setAttribute("aria-valuetext", threshold || "none");
}

function showPath(to) {
  byId("path").hidden = !to;
  byId("path-words").textContent = words.pathSummary(cluster, store);
  const steps = cluster.vertices.slice(0, cluster.pathVertices).map(({ name }, place) => {
    const edge = cluster.edges.find(({ ends }) => ends[0] === place - 1 && ends[1] === place);
    return vertexItem(name, edge ? words.edgeSummary(edge, store) : "");
  });
  byId("path-steps").replaceChildren(...steps);
}

function select(place) {
  const vertex = cluster.vertices[place];
  const links = cluster.edges.filter(({ ends }) => ends.includes(place));
  selected = vertex.name;
  drawing.select(place);
  byId("selected").textContent = vertex.name;
  byId("selected-words").textContent = words.vertexSummary(vertex, links.length, store);
  byId("actions").hidden = place === 0;
  const other = ({ ends }) => cluster.vertices[ends[0] + ends[1] - place].name;
  byId("links").replaceChildren(...links.map((edge) => vertexItem(other(edge), words.edgeSummary(edge, store))));
}

function onSubmit(id, action) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

function onClick(id, action) {
  byId(id).addEventListener("click", action);
}

onSubmit("sign-in", () => {
  rememberToken(byId("token").value);
  refresh();
});
onSubmit("search", () => go({ v: byId("name").value, to: byId("to").value, limit: "" }));
onSubmit("threshold-form", () => go({ threshold: byId("threshold").value.trim() }));
onSubmit("version-form", () => go({ at: byId("at").value.trim() }));
byId("threshold").addEventListener("keydown", (event) => {
  // A form with two inputs and no button does not submit by itself in every browser.
  if (event.key !== "Enter") return;
  event.preventDefault();
  byId("threshold-form").requestSubmit();
});
byId("slider").addEventListener("input", () => {
  const threshold = stops[byId("slider").value - 1] ?? "";
  byId("threshold").value = threshold;
  // An answer that is on its way would put the slider back.
  requests.abort();
  document.body.setAttribute("aria-busy", "true");
  clearTimeout(sliderTimer);
  sliderTimer = setTimeout(() => go({ threshold }, true), SLIDER_PAUSE_MILLISECONDS);
});
onClick("earlier", () => go({ at: String(versionBeside(-1)) }));
onClick("later", () => go({ at: String(versionBeside(1)) }));
onClick("widen", () => go({ limit: String(Math.min(MOST_VERTICES, 2 * Math.max(USUAL_LIMIT, cluster.vertices.length))) }));
onClick("zoom-in", () => drawing.zoomBy(1.5));
onClick("zoom-out", () => drawing.zoomBy(1 / 1.5));
onClick("centre-here", () => go({ v: selected, to: "", limit: "" }));
onClick("path-here", () => go({ to: selected }));
addEventListener("hashchange", refresh);
refresh();
