// The page's sentences, and its numbers as text.

import { matters } from "./losses.js";

export const NO_WEAK_POINTS_SOUGHT = "This server leaves them out, as --no-bcc asks.";

const joined = (parts, between) => parts.filter(Boolean).join(between);

export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

// A count of what sizes speak of: records in a store that has keys, and else vertices.
export function members(count, store) {
  return store.keys === null ? counted(count, "vertex", "vertices") : counted(count, "record");
}

// One of the server's messages, as a sentence.
export function sentence(message) {
  return `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}

// A vertex's name, or an edge's two.
export function pair(names) {
  return names.join(" – ");
}

// A weight to a few digits. A fraction gets as many as keep it from looking whole, so a score of 0.99999998 is not 1.
export function shortWeight(text) {
  const value = Number(text);
  if (/^-?\d+$/.test(text) && Math.abs(value) < 1e9) return text;
  let digits = Math.abs(value) < 1e9 ? Math.max(3, String(Math.trunc(Math.abs(value))).length) : 3;
  const rounded = () => Number(value.toPrecision(digits));
  while (Math.abs(value) < 100 && Number.isInteger(rounded()) && rounded() !== value) digits++;
  return Math.abs(value) < 1e9 ? String(rounded()) : rounded().toExponential();
}

function load(text) {
  const amount = /^-?\d+$/.test(text) ? BigInt(text) : Number(text);
  return amount.toLocaleString("en", typeof amount === "number" ? { maximumSignificantDigits: 7 } : {});
}

export function loss(cutOff, store) {
  return joined([members(cutOff.vertices, store), cutOff.load !== null && `load ${load(cutOff.load)}`], ", ");
}

// The header's figures, one by one. At a threshold, the edges and clusters are left out until they have been counted.
export function figures({ store, threshold, counts, isMissing }) {
  if (isMissing) return [`newest version ${store.newest}`];
  const links = threshold
    ? [counts && counted(counts.edges, "edge"), `${counts ? counted(counts.clusters, "cluster") : "counting"} at threshold ${threshold}`]
    : [counted(store.edges, "edge"), counted(store.components, "component")];
  const parts = [
    members(store.vertices, store),
    store.keys !== null && counted(store.keys, "key"),
    ...links,
    `version ${store.version} of ${store.newest}`,
    ...Object.keys(store.tags).filter((tag) => store.tags[tag] === store.version),
    store.time !== null && `${new Date(store.time).toISOString().slice(0, 19).replace("T", " ")} UTC`,
  ];
  return parts.filter(Boolean);
}

export function status(cluster, store, threshold) {
  const [centre] = cluster.vertices;
  const own = cluster.vertices.filter(({ isOutside }) => !isOutside);
  const clusters = new Set(own.map((vertex) => vertex.cluster)).size;
  const sentences = [
    cluster.clusterSize !== null && `The cluster of ${centre.name} has ${members(cluster.clusterSize, store)}.`,
    centre.id !== null && (threshold ? `Its component has the id ${centre.id}.` : `Its id is ${centre.id}.`),
    centre.isUnsupplied && "It reaches no source.",
    !cluster.isWhole && `The nearest ${counted(own.length, "vertex", "vertices")} are drawn.`,
    clusters > 1 && `The drawing has ${counted(clusters, "cluster")}.`,
    cluster.edgesLeftOut && `It leaves out ${counted(cluster.edgesLeftOut, "edge")}.`,
  ];
  return joined(sentences, " ");
}

// What stands above a list of the worst of `count` weak points.
export function weakPoints(count, listed, store) {
  if (!count) return "No single loss would cut anything off.";
  const which = listed < count ? `The worst ${listed} of ${count.toLocaleString("en")}, and what` : "What";
  return `${which} the loss of each would cut off${store.hasSupply ? " from every source" : ""}.`;
}

export function pathSummary(cluster, store) {
  const joins = store.weighted && cluster.joinedAt !== null ? ` They join at a threshold of ${cluster.joinedAt}.` : "";
  if (!cluster.pathVertices) return joins ? `No path at this threshold.${joins}` : "No path joins them.";
  const drawn = cluster.vertices.filter(({ isOutside }) => !isOutside);
  const keys = drawn.slice(0, cluster.pathVertices).filter(({ isKey }) => isKey).length;
  const edges = counted(cluster.pathVertices - 1, "edge");
  const way = cluster.followsForest ? `${edges} along the spanning forest` : `The shortest route has ${edges}`;
  if (cluster.pathVertices > drawn.length) return `${way}, of which only the first are drawn.${joins}`;
  return `${way}${keys ? `, through ${counted(keys, "shared key")}` : ""}.${joins}`;
}

function consequence(cutOff, store) {
  if (!cutOff) return "";
  if (matters(cutOff)) return `Its loss would cut off ${loss(cutOff, store)}.`;
  if (store.hasSupply) return "Its loss would cut nothing off from a source.";
  return "Its loss would cut off no record.";
}

export function selectedVertex(vertex, drawnLinks, store) {
  const kind = vertex.isSource ? "A source" : vertex.isKey ? "A key" : store.keys === null ? "A vertex" : "A record";
  const drawn = drawnLinks < vertex.degree ? `, ${drawnLinks} of them drawn` : "";
  const sentences = [
    `${kind} with ${counted(vertex.degree, "neighbour")}${drawn}.`,
    vertex.isOutside && "It is held apart from this cluster.",
    vertex.id !== null && `Its component has the id ${vertex.id}.`,
    Number(vertex.load) !== 0 && `It draws ${load(vertex.load)}.`,
    vertex.isUnsupplied && "It reaches no source.",
    consequence(vertex.cutOff, store),
  ];
  return joined(sentences, " ");
}

// The weights of an edge's copies, of which only the first few may be known.
function weights(known, copies, spell = shortWeight) {
  return joined([...known.map((weight) => spell(weight)), copies > known.length && "…"], ", ");
}

export function selectedEdge(edge, store) {
  const kind = edge.copies > 1 ? `${edge.copies.toLocaleString("en")} parallel edges` : edge.cutOff ? "A bridge" : "An edge";
  const sentences = [
    store.weighted ? `${kind} of weight ${weights(edge.weights, edge.copies, String)}.` : `${kind}.`,
    edge.copiesWithin < edge.copies && (edge.copiesWithin ? `${edge.copiesWithin} within the threshold.` : "Beyond the threshold."),
    edge.isSame && "A rule says that its ends are the same.",
    consequence(edge.cutOff, store),
  ];
  return joined(sentences, " ");
}

// What is written on an edge in the drawing.
export function edgeLabel(edge, store) {
  if (edge.copies > (store.weighted ? 3 : 1)) return `×${edge.copies}`;
  return joined([store.weighted && weights(edge.weights, edge.copies), edge.isSame && "same"], " ");
}

export function edgeSummary(edge, store) {
  const parts = [
    edge.copies > 1 && `${edge.copies} edges`,
    store.weighted && weights(edge.weights, edge.copies),
    edge.isSame && "same, by rule",
    matters(edge.cutOff) && "bridge",
    !edge.copiesWithin && "beyond",
  ];
  return joined(parts, " · ");
}

export function hold({ weight, isApart }, store) {
  const isHeld = weight !== null;
  return joined([isHeld && store.weighted && shortWeight(weight), isHeld && "held back", isApart && "apart, by rule"], " · ");
}

export function edgeChange({ copies: [before, after], weights: [old, now] }, store) {
  if (!before) return joined(["new edge", store.weighted && weights(now, after)], " · ");
  if (!after) return joined(["edge gone", store.weighted && weights(old, before)], " · ");
  if (before !== after) return `${before} → ${counted(after, "edge")}`;
  return `${weights(old, before, String)} → ${weights(now, after, String)}`;
}

export function changeSummary({ since, sizes, earlierId, edges, edgeCount }, cluster, store) {
  const { id } = cluster.vertices[0];
  const batch = joined(["inserted", "deleted", "updated"].map((how) => store[how] && `${how} ${counted(store[how], "edge")}`), ", ");
  const sentences = [
    sizes && sizes[0] !== sizes[1] && `The component went from ${sizes[0].toLocaleString("en")} to ${members(sizes[1], store)}.`,
    earlierId !== null && earlierId !== id && `Its id was ${earlierId}.`,
    edgeCount === null && "These vertices have too many edges to compare.",
    edgeCount === 0 && "No edge changed here.",
    edgeCount > edges.length && `${counted(edgeCount, "edge")} changed here, and the first ${edges.length} are shown.`,
    since === store.version - 1 && batch && `In the whole store, this version ${batch}.`,
  ];
  return joined(sentences, " ");
}
