// Draws a cluster as SVG, and lets the pointer and the keyboard select its vertices.

import { layOut } from "./layout.js";
import { shortWeight } from "./words.js";

// The centre's cluster has the page's own colour, and the others these in turn.
const COLOURS = ["#7c5cd6", "#0e8fa3", "#b8860b", "#c2418f", "#5b7083", "#6b8e23", "#3b6fd4", "#a0522d"];
const LONGEST_LABEL = 26;
const LONGEST_EDGE_PIXELS = 170;
const MOVE_MILLISECONDS = 350;
const LETTER_PIXELS = 6.6;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

// Adds an element. Its text is never read as markup.
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function classes(flags) {
  return Object.keys(flags).filter((name) => flags[name]).join(" ");
}

function shortName(name) {
  const letters = [...name];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
}

export class Drawing {
  #svg;
  #onSelect;
  #zoom = 1;
  #cluster = null;
  // By name, each vertex's place in the layout and on the screen.
  #points = new Map();
  #pixels = new Map();
  #vertices = [];
  #edges = [];
  #radius = 0;
  #animation = 0;

  constructor(svg, onSelect) {
    this.#svg = svg;
    this.#onSelect = onSelect;
    new ResizeObserver(() => this.#place(false)).observe(svg.parentElement, { box: "border-box" });
  }

  show(cluster, isWeighted) {
    const points = layOut(cluster.vertices, cluster.edges, this.#points);
    this.#cluster = cluster;
    this.#points = new Map(cluster.vertices.map(({ name }, place) => [name, points[place]]));
    this.#radius = points.length <= 60 ? 7 : points.length <= 300 ? 5 : 3.5;
    this.#svg.replaceChildren();
    this.#edges = cluster.edges.map((edge) => this.#addEdge(edge, isWeighted));
    const others = [...new Set(cluster.vertices.map((vertex) => vertex.cluster))].slice(1);
    this.#vertices = cluster.vertices.map((vertex, place) => {
      const colour = COLOURS[others.indexOf(vertex.cluster) % COLOURS.length];
      return { ...this.#addVertex(vertex, place, colour), point: points[place] };
    });
    // The centre's name lies above everything else.
    this.#svg.append(this.#vertices[0].group);
    this.#place(true);
  }

  select(place) {
    this.#vertices.forEach(({ group }, own) => {
      group.classList.toggle("selected", own === place);
      group.tabIndex = own === place ? 0 : -1;
    });
  }

  zoomBy(factor) {
    const frame = this.#svg.parentElement;
    const zoom = Math.min(8, Math.max(1, this.#zoom * factor));
    const growth = zoom / this.#zoom;
    const left = (frame.scrollLeft + frame.clientWidth / 2) * growth - frame.clientWidth / 2;
    const top = (frame.scrollTop + frame.clientHeight / 2) * growth - frame.clientHeight / 2;
    this.#zoom = zoom;
    this.#place(false);
    frame.scrollTo(left, top);
  }

  #addEdge(edge, isWeighted) {
    const [u, v] = edge.ends;
    const isOnPath = v === u + 1 && v < this.#cluster.pathVertices;
    const group = add(this.#svg, "g", { class: classes({ edge: true, bridge: edge.isBridge, beyond: !edge.isWithin }) });
    const lines = isOnPath ? [add(group, "line", { class: "on-path" })] : [];
    lines.push(add(group, "line"));
    if (isWeighted) add(group, "title", {}, edge.weight);
    const label = isWeighted ? add(group, "text", {}, shortWeight(edge.weight)) : null;
    return { u, v, lines, label, isMarked: isOnPath || edge.isBridge };
  }

  #addVertex(vertex, place, colour) {
    const radius = this.#radius;
    const group = add(this.#svg, "g", {
      class: classes({ vertex: true, key: vertex.isKey, centre: place === 0, "cut-vertex": vertex.isCutVertex }),
      role: "button",
      "aria-label": [vertex.name, vertex.isKey && "key", vertex.isCutVertex && "cut vertex"].filter(Boolean).join(", "),
    });
    if (colour) group.style.setProperty("--colour", colour);
    add(group, "title", {}, vertex.name);
    add(group, "circle", { class: "halo", r: radius + 9 });
    if (vertex.isCutVertex) add(group, "circle", { class: "ring", r: radius * (vertex.isKey ? 1.35 : 1) + 2.5 });
    const side = 1.6 * radius;
    if (vertex.isKey) add(group, "rect", { class: "shape", x: -side / 2, y: -side / 2, width: side, height: side });
    else add(group, "circle", { class: "shape", r: radius });
    const label = add(group, "text", { y: -radius - 7 }, shortName(vertex.name));
    group.addEventListener("click", () => this.#onSelect(place));
    group.addEventListener("keydown", (event) => this.#onKey(event, place));
    const isMarked = place < Math.max(1, this.#cluster.pathVertices);
    return { name: vertex.name, group, label, isMarked };
  }

  #onKey(event, place) {
    if (event.key === "Enter" || event.key === " ") this.#onSelect(place);
    else if (event.key in ARROWS) this.#nextToward(place, ARROWS[event.key])?.group.focus();
    else return;
    event.preventDefault();
  }

  // The nearest vertex in a direction, counting any way off to the side twice.
  #nextToward(place, [right, down]) {
    const from = this.#pixels.get(this.#vertices[place].name);
    let best = null;
    let least = Infinity;
    for (const vertex of this.#vertices) {
      const { x, y } = this.#pixels.get(vertex.name);
      const along = (x - from.x) * right + (y - from.y) * down;
      const effort = along + 2 * Math.abs((x - from.x) * down + (y - from.y) * right);
      if (along > 0 && effort < least) [best, least] = [vertex, effort];
    }
    return best;
  }

  // Each vertex's pixel, with the longer side of the layout along the longer side of the frame.
  #fit(width, height) {
    const points = this.#vertices.map(({ point }) => (width < height ? { x: point.y, y: point.x } : point));
    const along = (axis, room) => {
      const values = points.map((point) => point[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return { middle: (low + high) / 2, scale: Math.min(LONGEST_EDGE_PIXELS * this.#zoom, room / (high - low || 1)) };
    };
    const across = along("x", width - Math.min(170, width / 4));
    const down = along("y", height - 70);
    // A little stretching uses the room and does no harm.
    const most = 1.6 * Math.min(across.scale, down.scale);
    return points.map(({ x, y }) => ({
      x: width / 2 + (x - across.middle) * Math.min(across.scale, most),
      y: height / 2 + 6 + (y - down.middle) * Math.min(down.scale, most),
    }));
  }

  #place(isAnimated) {
    const frame = this.#svg.parentElement;
    if (!this.#cluster || !frame.offsetWidth) return;
    const [width, height] = [frame.offsetWidth, frame.offsetHeight].map((side) => Math.floor(side * this.#zoom) - 1);
    this.#svg.setAttribute("width", width);
    this.#svg.setAttribute("height", height);
    const targets = this.#fit(width, height);
    const starts = this.#vertices.map(({ name }, place) => this.#pixels.get(name) ?? targets[place]);
    this.#pixels = new Map(this.#vertices.map(({ name }, place) => [name, targets[place]]));
    this.#hideCrowdedLabels(targets, width);

    cancelAnimationFrame(this.#animation);
    const isStill = !isAnimated || matchMedia("(prefers-reduced-motion)").matches;
    const began = performance.now();
    const step = () => {
      const time = isStill ? 1 : Math.min(1, (performance.now() - began) / MOVE_MILLISECONDS);
      const share = time * (2 - time);
      const between = (axis, place) => starts[place][axis] + share * (targets[place][axis] - starts[place][axis]);
      this.#moveTo(targets.map((_, place) => ({ x: between("x", place), y: between("y", place) })));
      if (time < 1) this.#animation = requestAnimationFrame(step);
    };
    step();
  }

  #moveTo(pixels) {
    this.#vertices.forEach(({ group }, place) => {
      group.setAttribute("transform", `translate(${pixels[place].x} ${pixels[place].y})`);
    });
    for (const { u, v, lines, label } of this.#edges) {
      const ends = { x1: pixels[u].x, y1: pixels[u].y, x2: pixels[v].x, y2: pixels[v].y };
      for (const line of lines) for (const name in ends) line.setAttribute(name, ends[name]);
      label?.setAttribute("x", (ends.x1 + ends.x2) / 2);
      label?.setAttribute("y", (ends.y1 + ends.y2) / 2);
    }
  }

  // Shows each label that has room, those of the path and the bridges first. The rest show on hover.
  #hideCrowdedLabels(pixels, width) {
    const labels = [
      ...this.#vertices.map(({ label, isMarked }, place) => {
        const { x, y } = pixels[place];
        const half = (LETTER_PIXELS * label.textContent.length) / 2;
        // A name beside the frame's edge moves inside.
        const shift = Math.max(0, half + 2 - x) - Math.max(0, x + half + 2 - width);
        label.setAttribute("x", shift);
        return { label, x: x + shift, y: y - this.#radius - 11, rank: isMarked ? 0 : 2 };
      }),
      ...this.#edges.filter(({ label }) => label).map(({ u, v, label, isMarked }) => {
        return { label, x: (pixels[u].x + pixels[v].x) / 2, y: (pixels[u].y + pixels[v].y) / 2, rank: isMarked ? 1 : 3 };
      }),
    ];
    const taken = pixels.map(({ x, y }) => ({ x, y, half: this.#radius }));
    for (const { label, x, y, rank } of labels.sort((a, b) => a.rank - b.rank)) {
      const half = (LETTER_PIXELS * label.textContent.length) / 2;
      const overlaps = (other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 13;
      const isCrowded = taken.slice(rank === 0 ? pixels.length : 0).some(overlaps);
      label.classList.toggle("crowded", isCrowded);
      if (!isCrowded) taken.push({ x, y, half });
    }
  }
}
