// Fits a layout to the screen: its nodes far enough apart to be hit, and its labels where they have room.

const LONGEST_LINK_PIXELS = 170;
// Nodes are kept so far apart where the room allows, which is enough for a finger.
const WIDEST_GAP_PIXELS = 28;
const MARGIN_PIXELS = 16;
const SPREADING_ROUNDS = 60;
const LINE_PIXELS = 13;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "italic 12px system-ui, sans-serif";

// The distance that so many nodes can keep from each other.
export function gapFor(count, width, height) {
  const room = (width - 2 * MARGIN_PIXELS) * (height - 2 * MARGIN_PIXELS);
  return Math.min(WIDEST_GAP_PIXELS, 0.8 * Math.sqrt(room / count));
}

// Each point's pixel, with the longer side of the layout along the longer side of the frame.
export function fit(layout, width, height, zoom) {
  const points = layout.map((point) => (width < height ? { x: point.y, y: point.x } : point));
  const along = (axis, room) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { middle: (low + high) / 2, scale: Math.min(LONGEST_LINK_PIXELS * zoom, room / (high - low || 1)) };
  };
  const across = along("x", width - Math.min(170, width / 6));
  const down = along("y", height - 64);
  // A little stretching uses the room and does no harm.
  const most = 1.6 * Math.min(across.scale, down.scale);
  const pixels = points.map(({ x, y }) => ({
    x: width / 2 + (x - across.middle) * Math.min(across.scale, most),
    y: height / 2 + 6 + (y - down.middle) * Math.min(down.scale, most),
  }));
  spread(pixels, gapFor(pixels.length, width, height), width, height);
  return pixels;
}

// Pushes apart the pixels that are nearer than `gap`, within the frame.
function spread(pixels, gap, width, height) {
  const inside = (value, side) => Math.min(side - MARGIN_PIXELS, Math.max(MARGIN_PIXELS, value));
  for (let round = 0, isCrowded = true; isCrowded && round < SPREADING_ROUNDS; round++) {
    isCrowded = false;
    const sorted = [...pixels].sort((a, b) => a.x - b.x);
    sorted.forEach((a, place) => {
      for (let next = place + 1; next < sorted.length && sorted[next].x - a.x < gap; next++) {
        const b = sorted[next];
        // The small offset parts two that lie on one spot.
        const [dx, dy] = [b.x - a.x, b.y - a.y || 0.01];
        const length = Math.sqrt(dx * dx + dy * dy);
        if (length > gap - 0.5) continue;
        isCrowded = true;
        const share = (gap - length) / (2 * length);
        [a.x, a.y] = [inside(a.x - share * dx, width), inside(a.y - share * dy, height)];
        [b.x, b.y] = [inside(b.x + share * dx, width), inside(b.y + share * dy, height)];
      }
    });
  }
}

// For each label in turn, its offset from its pixel and whether it has room there.
//
// A label is `{ text, pixel, length, isForced }`. A link's stands on its pixel, if the link's `length` leaves some of it in
// sight. A node's has no `length`, and may stand on any side. One that is forced may cover nodes, as a hub's must.
export function placeLabels(labels, nodePixels, radius, width, height) {
  const nodes = nodePixels.map(({ x, y }) => ({ x, y, half: radius + 1, halfHeight: radius + 3 }));
  const placed = [];
  return labels.map(({ text, pixel, length, isForced }) => {
    const half = ruler.measureText(text).width / 2 + 1;
    const [above, beside] = [radius + 11, radius + 7 + half];
    const sides = length === undefined ? [[0, -above], [0, above], [beside, 0], [-beside, 0]] : [[0, 0]];
    const boxes = sides.map(([right, down]) => ({
      // A label beside the frame's edge moves inside.
      x: Math.max(half + 2, Math.min(width - half - 2, pixel.x + right)),
      y: Math.max(LINE_PIXELS / 2, Math.min(height - LINE_PIXELS / 2, pixel.y + down)),
      half,
      halfHeight: LINE_PIXELS / 2,
    }));
    const isClearOf = (others) => (box) =>
      !others.some(({ x, y, half: otherHalf, halfHeight }) =>
        Math.abs(x - box.x) < otherHalf + half + 2 && Math.abs(y - box.y) < halfHeight + box.halfHeight);
    const free = length < 2 * (radius + LINE_PIXELS) + half ? [] : boxes.filter(isClearOf(placed));
    const box = free.find(isClearOf(nodes)) ?? (isForced ? free[0] : undefined);
    if (box) placed.push(box);
    const { x, y } = box ?? boxes[0];
    return { x: x - pixel.x, y: y - pixel.y, hasRoom: Boolean(box) };
  });
}
