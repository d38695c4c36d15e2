// Places nodes so that their distances follow those in the graph.
//
// The method is that of "Graph Drawing by Stochastic Gradient Descent". The picture depends only on the names and the
// links, never on their order or on what was drawn before, so a shared address looks the same to everyone.

// A loose link, such as one beyond the threshold, is longer, so clusters move apart as they split.
const LOOSE_LENGTH = 2;
const ROUNDS = 24;
const SETTLING_ROUNDS = 10;
const LAST_RATE = 0.05;

// A seeded generator, so that one view always has one picture.
function generator() {
  let state = 1;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

// Every pair's distance, by a search with a bucket for each length. Pairs with no path are kept fairly far apart.
function distances(count, links, looseLength) {
  const neighbours = Array.from({ length: count }, () => []);
  for (const { ends: [u, v], isLoose } of links) {
    const length = isLoose ? looseLength : 1;
    neighbours[u].push({ other: v, length });
    neighbours[v].push({ other: u, length });
  }
  const table = new Int16Array(count * count).fill(-1);
  let longest = 1;
  for (let source = 0; source < count; source++) {
    const row = table.subarray(source * count, (source + 1) * count);
    const buckets = [[source]];
    for (let distance = 0; distance < buckets.length; distance++) {
      for (const vertex of buckets[distance] ?? []) {
        if (row[vertex] >= 0) continue;
        row[vertex] = distance;
        longest = Math.max(longest, distance);
        for (const { other, length } of neighbours[vertex]) {
          if (row[other] < 0) (buckets[distance + length] ??= []).push(other);
        }
      }
    }
  }
  return { table: table.map((distance) => (distance < 0 ? 2 + longest / 2 : distance)), longest: longest + 2 };
}

function shuffled(count, random) {
  const order = Array.from({ length: count }, (_, place) => place);
  for (let last = count - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [order[last], order[other]] = [order[other], order[last]];
  }
  return order;
}

// Turns the points so that their longest extent runs across, and mirrors them so that the first tend to the top left.
// Pictures of graphs that differ a little then face the same way.
function level(points) {
  const mean = (get) => points.reduce((sum, point, place) => sum + get(point, place), 0) / points.length;
  const centre = { x: mean((point) => point.x), y: mean((point) => point.y) };
  const centred = points.map(({ x, y }) => ({ x: x - centre.x, y: y - centre.y }));
  const skew = mean((_, place) => centred[place].x * centred[place].y);
  const excess = mean((_, place) => centred[place].x ** 2 - centred[place].y ** 2);
  const angle = Math.atan2(2 * skew, excess) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = centred.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
  const facing = (axis) => (mean((_, place) => place * turned[place][axis]) < 0 ? -1 : 1);
  const [across, down] = [facing("x"), facing("y")];
  return turned.map(({ x, y }) => ({ x: across * x, y: down * y }));
}

// Moves each pair of points toward its distance in `table`, by steps that shrink from `firstRate`.
function descend(points, table, firstRate, rounds, random) {
  const count = points.length;
  for (let round = 0; round < rounds; round++) {
    const rate = firstRate * (LAST_RATE / firstRate) ** (round / (rounds - 1));
    const order = shuffled(count, random);
    for (const step of shuffled(count >> 1, random)) {
      for (let place = 0; place < count; place++) {
        const [u, v] = [order[place], order[(place + step + 1) % count]];
        const wanted = table[u * count + v];
        const dx = points[u].x - points[v].x;
        const dy = points[u].y - points[v].y;
        const length = Math.sqrt(dx * dx + dy * dy) || 1e-6;
        const share = (Math.min(1, rate / wanted ** 2) * (length - wanted)) / (2 * length);
        points[u].x -= share * dx;
        points[u].y -= share * dy;
        points[v].x += share * dx;
        points[v].y += share * dy;
      }
    }
  }
}

function pointsFor(count, links) {
  const random = generator();
  let points = Array.from({ length: count }, () => ({ x: random(), y: random() }));
  // All links are alike at first, so that every threshold starts from one picture.
  const { table, longest } = distances(count, links, 1);
  descend(points, table, longest ** 2, ROUNDS, random);
  points = level(points);
  if (links.some(({ isLoose }) => isLoose)) descend(points, distances(count, links, LOOSE_LENGTH).table, 2, SETTLING_ROUNDS, random);
  return points;
}

// The last graph that was laid out, as text, and its points. A drawing is often shown again with more marks.
let last = { graph: "", points: [] };

// A point for each node.
export function layOut(nodes, links) {
  const order = [...nodes.keys()].sort((a, b) => (nodes[a].name > nodes[b].name) - (nodes[a].name < nodes[b].name));
  const ranks = [];
  order.forEach((place, rank) => (ranks[place] = rank));
  const ranked = links.map(({ ends, isLoose }) => ({ ends: ends.map((end) => ranks[end]), isLoose }));
  const graph = JSON.stringify([nodes.length, ranked]);
  if (graph !== last.graph) last = { graph, points: pointsFor(nodes.length, ranked) };
  return ranks.map((rank) => last.points[rank]);
}
