// Places vertices so that their distances follow those in the graph.
//
// The method is that of "Graph Drawing by Stochastic Gradient Descent". An edge beyond the threshold is
// longer, so clusters move apart as they split.

const BEYOND_LENGTH = 2;
const ROUNDS = 24;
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
function distances(count, edges) {
  const neighbours = Array.from({ length: count }, () => []);
  for (const { ends: [u, v], isWithin } of edges) {
    const length = isWithin ? 1 : BEYOND_LENGTH;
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

// Turns the points so that their longest extent runs across.
function level(points) {
  const mean = (get) => points.reduce((sum, point) => sum + get(point), 0) / points.length;
  const centre = { x: mean((point) => point.x), y: mean((point) => point.y) };
  const skew = mean(({ x, y }) => (x - centre.x) * (y - centre.y));
  const excess = mean(({ x, y }) => (x - centre.x) ** 2 - (y - centre.y) ** 2);
  const angle = Math.atan2(2 * skew, excess) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

// A point for each vertex. `earlier` has the last picture's points by name. If it has most of them, they
// only settle, so that the picture stays familiar.
export function layOut(vertices, edges, earlier) {
  const count = vertices.length;
  const random = generator();
  const isFamiliar = vertices.filter(({ name }) => earlier.has(name)).length > 0.8 * count;
  const points = vertices.map(({ name }) => ({ ...((isFamiliar && earlier.get(name)) || { x: random(), y: random() }) }));
  const { table, longest } = distances(count, edges);
  const firstRate = isFamiliar ? 1 : longest ** 2;
  for (let round = 0; round < ROUNDS; round++) {
    const rate = firstRate * (LAST_RATE / firstRate) ** (round / (ROUNDS - 1));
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
  return isFamiliar ? points : level(points);
}
