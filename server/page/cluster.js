// The view of one cluster: its drawing, what is selected in it, and the lists beside it.

import { centredOn, currentView, go, note } from "./address.js";
import { byId, element, row, vertexRow, viewLink } from "./dom.js";
import { Drawing } from "./drawing.js";
import { partLost, weakPoints } from "./losses.js";
import { heldTest, sceneOf } from "./scene.js";
import { showStops } from "./threshold.js";
import * as words from "./words.js";

const USUAL_VERTICES = 100;
const MOST_VERTICES = 1000;
const LISTED_WEAK_POINTS = 8;
const ZOOM_STEP = 1.5;

const drawing = new Drawing(byId("drawing"), pick);
// What is shown. `selected` is `{ vertex }` or `{ edge }`, with a place.
let [store, cluster, scene, selected] = [];
// The names that were searched for. The zoom lasts as long as they do.
let searched = "";

const nameAt = (place) => scene.nodes[place].name;
const namesOf = ({ vertex, edge }) => (edge === undefined ? [vertex] : cluster.edges[edge].ends).map(nameAt);

export function hideCluster() {
  byId("cluster").hidden = true;
  searched = "";
  showStops([], false);
}

export function showCluster(found, changes, ofStore) {
  const view = currentView();
  [store, cluster, scene] = [ofStore, found, sceneOf(found, changes, ofStore)];
  byId("cluster").hidden = false;
  byId("status").textContent = words.status(cluster, store, view.threshold);
  byId("widen").hidden = cluster.isWhole;
  byId("widen").disabled = cluster.vertices.length >= MOST_VERTICES;
  const search = JSON.stringify([view.v, view.to]);
  drawing.show(scene, search !== searched);
  searched = search;
  showStops(cluster.edges.flatMap((edge) => edge.weights), store.maximum);
  showPath(view.to);
  showChanges(changes);
  showHeld();
  showWeakPoints();
  select(subjectNamed(view.pick, view.end));
}

// The vertex or the edge that the address has picked, or else the centre.
function subjectNamed(...names) {
  const [vertex, other] = names.map((name) => scene.nodes.findIndex((node) => node.name === name));
  const edge = cluster.edges.findIndex(({ ends }) => vertex !== other && ends.includes(vertex) && ends.includes(other));
  return edge >= 0 ? { edge } : { vertex: Math.max(0, vertex) };
}

function addressOf(subject) {
  const [name, end = ""] = namesOf(subject);
  return { pick: name, end };
}

// Selects at the user's wish. On a narrow screen the words about it may be out of sight, so they are brought in.
function pick(subject) {
  note(addressOf(subject));
  select(subject);
  byId("selection").scrollIntoView({ block: "nearest" });
}

// A list item that selects something in the drawing.
function subjectRow(subject, detail) {
  const choose = () => {
    byId("frame").scrollIntoView({ block: "nearest" });
    pick(subject);
  };
  return row(viewLink(words.pair(namesOf(subject)), addressOf(subject), choose), detail);
}

function select(subject) {
  selected = subject;
  const { vertex: place, edge } = subject;
  drawing.select(subject, partLost(cluster, subject));
  for (const entry of byId("legend").children) entry.hidden = !byId("drawing").querySelector(entry.dataset.for);

  const links = cluster.edges.filter(({ ends }) => ends.includes(place));
  const vertex = cluster.vertices[place];
  let summary;
  if (edge !== undefined) summary = words.selectedEdge(cluster.edges[edge], store);
  else if (vertex) summary = words.selectedVertex(vertex, links.length, store);
  else summary = scene.nodes[place].isRemoved ? "It has been removed." : "It was a neighbour, and its edge has gone.";
  byId("selected").textContent = words.pair(namesOf(subject));
  byId("selected-words").textContent = summary;
  byId("actions").hidden = !place || Boolean(scene.nodes[place].isRemoved);

  const linkRow = (link) => vertexRow(nameAt(link.ends[0] + link.ends[1] - place), words.edgeSummary(link, store));
  byId("neighbours").hidden = !links.length;
  byId("links-title").textContent = `Neighbours of ${namesOf(subject)[0]}`;
  byId("links").replaceChildren(...links.map(linkRow));
}

function showPath(to) {
  byId("path").hidden = !to;
  byId("path-words").textContent = words.pathSummary(cluster, store);
  const otherWay = cluster.followsForest
    ? viewLink("Show the path with the fewest edges", { by: "" })
    : viewLink("Show the path whose worst edge is best", { by: "forest" });
  byId("path-way").replaceChildren(...(store.weighted && cluster.pathVertices > 1 ? [otherWay] : []));
  const steps = cluster.vertices.slice(0, cluster.pathVertices).filter(({ isOutside }) => !isOutside);
  const stepRow = ({ name, isKey }, place) => {
    const edge = cluster.edges.find(({ ends }) => ends[0] === place - 1 && ends[1] === place);
    return vertexRow(name, isKey ? "shared key" : edge ? words.edgeSummary(edge, store) : "");
  };
  byId("path-steps").replaceChildren(...steps.map(stepRow));
}

function showChanges(changes) {
  byId("changes").hidden = !changes;
  if (!changes) return;
  const isHeld = heldTest(cluster);
  const plainRow = (names, detail) => row(element("span", "name", words.pair(names)), detail);
  byId("changes-title").textContent = `Changes since version ${changes.since}`;
  byId("changes-words").textContent = words.changeSummary(changes, cluster, store);
  byId("changes-list").replaceChildren(
    ...changes.newVertices.map((name) => plainRow([name], "added")),
    ...changes.removedVertices.map((name) => plainRow([name], "removed")),
    ...changes.edges.map((edge) => plainRow(edge.ends, isHeld(edge.ends) ? "now held back" : words.edgeChange(edge, store))),
  );
}

function showHeld() {
  byId("held").hidden = !cluster.held.length;
  const more = cluster.heldLeftOut ? ` ${words.counted(cluster.heldLeftOut, "more pair is", "more pairs are")} not drawn.` : "";
  byId("held-words").textContent = `An edge is held back if it would join what a rule or a unique key keeps apart.${more}`;
  const pairRow = (pair) => {
    const names = pair.ends.map(nameAt);
    return row(viewLink(words.pair(names), centredOn(names[1])), words.hold(pair, store));
  };
  byId("held-list").replaceChildren(...cluster.held.map(pairRow));
}

function showWeakPoints() {
  const points = weakPoints(cluster);
  const listed = points.slice(0, LISTED_WEAK_POINTS);
  const summary = cluster.lacksWeakPoints ? words.NO_WEAK_POINTS_SOUGHT : words.weakPoints(points.length, listed.length, store);
  byId("weak-words").textContent = cluster.isMarked ? summary : "Looking…";
  byId("weak-list").replaceChildren(...listed.map(({ subject, cutOff }) => subjectRow(subject, words.loss(cutOff, store))));
}

const ACTIONS = {
  widen: () => go({ limit: String(Math.min(MOST_VERTICES, 2 * (Number(currentView().limit) || USUAL_VERTICES))) }),
  "zoom-in": () => drawing.zoomBy(ZOOM_STEP),
  "zoom-out": () => drawing.zoomBy(1 / ZOOM_STEP),
  "centre-here": () => go(centredOn(nameAt(selected.vertex))),
  "path-here": () => go({ to: nameAt(selected.vertex) }),
};
for (const [id, action] of Object.entries(ACTIONS)) byId(id).addEventListener("click", action);
