// Ranks a cluster's weak points, and finds the drawn vertices that each would cut off.
//
// A subject is `{ vertex }` or `{ edge }`, with a place among the cluster's vertices or edges.

// Whether a loss takes anything. A key that only one record has is a dead end, and its bridge cuts off no record.
export function matters(cutOff) {
  return Boolean(cutOff) && (cutOff.vertices > 0 || Number(cutOff.load) !== 0);
}

// The weak points that cut off anything, the worst first: by load, and then by vertices.
export function weakPoints(cluster) {
  const all = [
    ...cluster.vertices.map(({ cutOff }, vertex) => ({ subject: { vertex }, cutOff })),
    ...cluster.edges.map(({ cutOff }, edge) => ({ subject: { edge }, cutOff })),
  ];
  const worse = (a, b) => Number(b.cutOff.load) - Number(a.cutOff.load) || b.cutOff.vertices - a.cutOff.vertices;
  return all.filter(({ cutOff }) => matters(cutOff)).sort(worse);
}

// The places of the vertices that a subject's loss would cut off. The server says on which sides of it they lie.
export function partLost(cluster, { vertex, edge }) {
  if (!matters((cluster.edges[edge] ?? cluster.vertices[vertex])?.cutOff)) return new Set();
  const lost = new Set(edge === undefined ? [] : [cluster.edges[edge].lostEnd]);
  const neighbours = cluster.vertices.map(() => []);
  cluster.edges.forEach(({ ends, copiesWithin, cutsOtherEnd }, place) => {
    if (!copiesWithin || place === edge) return;
    for (const side of [0, 1]) {
      const [near, far] = [ends[side], ends[1 - side]];
      if (near === vertex && cutsOtherEnd[side]) lost.add(far);
      if (near !== vertex && far !== vertex) neighbours[near].push(far);
    }
  });
  // A loop over a set also visits what is added on the way.
  for (const place of lost) for (const other of neighbours[place]) lost.add(other);
  return lost;
}
