// The page's sentences, and its numbers as text.

export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

// A weight to a few digits. A score just short of 1 never shows as 1.
export function shortWeight(text) {
  const value = Number(text);
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  if (value > 0.999 && value < 1) return value < 0.99999 ? text.slice(0, 7) : ">0.99999";
  return String(Number(value.toPrecision(3)));
}

export function figures(store) {
  const parts = [
    store.keys === null ? counted(store.vertices, "vertex", "vertices") : counted(store.vertices, "record"),
    store.keys === null ? null : counted(store.keys, "key"),
    counted(store.edges, "edge"),
    counted(store.components, "component"),
    `version ${store.version} of ${store.newest}`,
    ...Object.keys(store.tags).filter((tag) => store.tags[tag] === store.version),
    store.time === null ? null : `${new Date(store.time).toISOString().slice(0, 19).replace("T", " ")} UTC`,
  ];
  return parts.filter(Boolean).join(" · ");
}

export function status(cluster, store) {
  const size = store.keys === null ? counted(cluster.clusterSize, "vertex", "vertices") : counted(cluster.clusterSize, "record");
  const clusters = new Set(cluster.vertices.map((vertex) => vertex.cluster)).size;
  const bridges = cluster.edges.filter((edge) => edge.isBridge).length;
  const sentences = [`The cluster of ${cluster.vertices[0].name} has ${size}.`];
  if (!cluster.isWhole) sentences.push(`The nearest ${counted(cluster.vertices.length, "vertex", "vertices")} are drawn.`);
  sentences.push(`The drawing has ${counted(clusters, "cluster")} and ${counted(bridges, "bridge")}.`);
  if (cluster.edgesLeftOut) sentences.push(`It leaves out ${counted(cluster.edgesLeftOut, "edge")}.`);
  return sentences.join(" ");
}

export function pathSummary(cluster, store) {
  const joined = store.weighted && cluster.joinedAt !== null ? ` They join at a threshold of ${cluster.joinedAt}.` : "";
  if (!cluster.pathVertices) return joined ? `No path at this threshold.${joined}` : "No path joins them.";
  const cut = cluster.pathVertices > cluster.vertices.length ? ", of which only the first are drawn" : "";
  return `${counted(cluster.pathVertices - 1, "edge")} along the spanning forest${cut}.${joined}`;
}

export function vertexSummary(vertex, drawnLinks, store) {
  const kind = vertex.isKey ? "A key" : store.keys === null ? "A vertex" : "A record";
  const drawn = drawnLinks < vertex.degree ? `, ${drawnLinks} of them drawn` : "";
  const cut = vertex.isCutVertex ? " It is a cut vertex: without it, its cluster would split." : "";
  return `${kind} with ${counted(vertex.degree, "neighbour")}${drawn}.${cut}`;
}

export function edgeSummary(edge, store) {
  const parts = [store.weighted && shortWeight(edge.weight), edge.isBridge && "bridge", !edge.isWithin && "beyond"];
  return parts.filter(Boolean).join(" · ");
}
