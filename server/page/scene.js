// Turns a cluster and its changes into what is drawn: nodes and links, each with its classes and its words.
//
// The first nodes are the cluster's vertices, and the first links its edges, at the same places.

import { matters, weakPoints } from "./losses.js";
import * as words from "./words.js";

// The most former neighbours that are drawn only to show the edges that went.
const MOST_FORMER = 20;
// A weak point is drawn faintly if it cuts off less than this share of what the worst one does.
const MINOR_SHARE = 0.2;

const pairKey = (names) => JSON.stringify([...names].sort());

// A test of whether the edge between two names is held back.
export function heldTest(cluster) {
  const held = cluster.held.filter(({ weight }) => weight !== null);
  const keys = new Set(held.map(({ ends }) => pairKey(ends.map((end) => cluster.vertices[end].name))));
  return (names) => keys.has(pairKey(names));
}

function classes(flags) {
  return Object.keys(flags).filter((name) => flags[name]);
}

// A test of whether a loss is small, by itself or beside the worst in the cluster.
function minorTest(cluster) {
  const worst = weakPoints(cluster)[0]?.cutOff;
  if (Number(worst?.load) > 0) return (cutOff) => Number(cutOff.load) < MINOR_SHARE * Number(worst.load);
  return (cutOff) => cutOff.vertices < Math.max(2, MINOR_SHARE * worst.vertices);
}

function vertexNodes(cluster, changes, isMinor) {
  const fresh = new Set(changes?.newVertices);
  const clusters = [...new Set(cluster.vertices.map((vertex) => vertex.cluster))];
  return cluster.vertices.map((vertex, place) => {
    const isWeak = matters(vertex.cutOff);
    const roles = { key: vertex.isKey, source: vertex.isSource, unsupplied: vertex.isUnsupplied };
    const marks = { weak: isWeak, minor: isWeak && isMinor(vertex.cutOff), changed: fresh.has(vertex.name) };
    return {
      name: vertex.name,
      classes: classes({ ...roles, ...marks, centre: place === 0, outside: vertex.isOutside }),
      description: [vertex.name, ...classes({ ...roles, "weak point": isWeak })].join(", "),
      cluster: clusters.indexOf(vertex.cluster),
      isProminent: place < Math.max(1, cluster.pathVertices) || vertex.isSource,
    };
  });
}

function edgeLinks(cluster, changes, store, isMinor) {
  const changed = new Set(changes?.edges.map(({ ends }) => pairKey(ends)));
  return cluster.edges.map((edge) => {
    const [u, v] = edge.ends;
    const isBridge = matters(edge.cutOff);
    const isChanged = changed.has(pairKey(edge.ends.map((end) => cluster.vertices[end].name)));
    const isOnPath = v === u + 1 && v < cluster.pathVertices;
    return {
      ends: edge.ends,
      classes: classes({ bridge: isBridge, minor: isBridge && isMinor(edge.cutOff), changed: isChanged, "on-path": isOnPath }),
      // A strand for each copy of a parallel edge, which says whether that copy is within the threshold.
      strands: edge.weights.map((_, copy) => copy < edge.copiesWithin),
      label: words.edgeLabel(edge, store),
      description: words.edgeSummary(edge, store),
      isLoose: !edge.copiesWithin,
      isProminent: isOnPath || isChanged || (isBridge && !isMinor(edge.cutOff)),
    };
  });
}

// A link that is no edge of the graph, and so cannot be selected.
function noteLink(ends, kind, description) {
  return { ends, classes: [kind], strands: [true], label: "", description, isLoose: true, isNote: true };
}

// Adds the edges that went, and a node for each of their ends that is no longer drawn. One that is held back has a link.
function addGone({ nodes, links }, changes, isHeld) {
  const places = new Map(nodes.map(({ name }, place) => [name, place]));
  const mostNodes = nodes.length + MOST_FORMER;
  for (const { ends } of changes.edges.filter((edge) => edge.copies[1] === 0 && !isHeld(edge.ends))) {
    for (const name of ends.filter((end) => !places.has(end) && nodes.length < mostNodes)) {
      const isRemoved = changes.removedVertices.includes(name);
      const description = `${name}, ${isRemoved ? "removed" : "a former neighbour"}`;
      places.set(name, nodes.length);
      nodes.push({ name, classes: classes({ former: true, removed: isRemoved }), description, cluster: 0, isRemoved });
    }
    if (ends.every((end) => places.has(end))) links.push(noteLink(ends.map((end) => places.get(end)), "gone", "gone"));
  }
}

export function sceneOf(cluster, changes, store) {
  const isMinor = minorTest(cluster);
  const held = cluster.held.map((pair) => noteLink(pair.ends, pair.weight === null ? "apart" : "held", words.hold(pair, store)));
  const scene = {
    nodes: vertexNodes(cluster, changes, isMinor),
    links: [...edgeLinks(cluster, changes, store, isMinor), ...held],
  };
  if (changes) addGone(scene, changes, heldTest(cluster));
  return scene;
}
