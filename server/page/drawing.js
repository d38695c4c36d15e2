// Draws a scene as SVG, and lets the pointer and the keyboard select in it.

import { addSvg } from "./dom.js";
import { layOut } from "./layout.js";
import { fit, gapFor, placeLabels } from "./pixels.js";

// The centre's cluster has the page's own colour, and the others these in turn.
const COLOURS = ["#7c5cd6", "#0e8fa3", "#b8860b", "#c2418f", "#5b7083", "#6b8e23", "#3b6fd4", "#a0522d"];
const LONGEST_LABEL = 26;
const MOST_ZOOM = 8;
const MOVE_MILLISECONDS = 350;
// How far apart the copies of a parallel edge bend.
const STRAND_PIXELS = 24;
// A press so near a node takes it even beside a link, and one so near a link takes that. Any other takes a node in reach.
const [ON_NODE_PIXELS, ON_LINK_PIXELS, REACH_PIXELS] = [14, 8, 32];
// The few nodes with the most links always show their labels, if they have so many.
const [HUBS, LEAST_HUB_LINKS] = [3, 5];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function shortName(name) {
  const letters = [...name];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
}

const middle = (a, b) => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });

function distanceToSegment(point, a, b) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const share = Math.min(1, Math.max(0, ((point.x - a.x) * dx + (point.y - a.y) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(a.x + share * dx - point.x, a.y + share * dy - point.y);
}

// The place of the least of some distances, and that distance.
function nearest(distances) {
  return distances.reduce((best, distance, place) => (distance < best.distance ? { place, distance } : best), { distance: Infinity });
}

// A curve from `a` to `b`, bent sideways by so many pixels.
function curve(a, b, bend) {
  const share = bend / (Math.hypot(b.x - a.x, b.y - a.y) || 1);
  const { x, y } = middle(a, b);
  return `M${a.x} ${a.y}Q${x - share * (b.y - a.y)} ${y + share * (b.x - a.x)} ${b.x} ${b.y}`;
}

export class Drawing {
  #svg;
  #onSelect;
  #zoom = 1;
  // The scene's nodes and links, each with its elements.
  #nodes = [];
  #links = [];
  #layout = [];
  // Where each node is, or is moving to.
  #pixels = [];
  #radius = 0;
  #selected = {};
  #animation = 0;

  // `onSelect` is given `{ vertex }` or `{ edge }`, with the place of a node or of a link that is not just a note.
  constructor(svg, onSelect) {
    this.#svg = svg;
    this.#onSelect = onSelect;
    svg.addEventListener("click", (event) => this.#onClick(event));
    new ResizeObserver(() => this.#place()).observe(svg.parentElement, { box: "border-box" });
  }

  // `isNewSearch` starts afresh, with no zoom. Otherwise the nodes that stay glide to their new places.
  show({ nodes, links }, isNewSearch) {
    const earlier = new Map(isNewSearch ? [] : this.#nodes.map(({ name }, place) => [name, this.#pixels[place]]));
    const focused = this.#nodes.find(({ group }) => group === document.activeElement)?.name;
    if (isNewSearch) this.#zoom = 1;
    const frame = this.#svg.parentElement;
    this.#radius = Math.min(nodes.length <= 60 ? 7 : 5, Math.max(2, gapFor(nodes.length, frame.offsetWidth, frame.offsetHeight) / 4));
    this.#layout = layOut(nodes, links);
    this.#selected = {};
    this.#svg.replaceChildren();
    // Labels have the top layer, so that no node hides one.
    const [linkLayer, nodeLayer, labelLayer] = ["links", "nodes", "labels"].map((name) => addSvg(this.#svg, "g", { class: name }));
    this.#links = links.map((link) => this.#addLink(link, linkLayer, labelLayer));
    this.#nodes = nodes.map((node, place) => this.#addNode(node, place, nodeLayer, labelLayer));
    for (const { ends } of links) for (const end of ends) this.#nodes[end].degree++;
    this.#place(earlier);
    this.#nodes.find(({ name }) => name === focused)?.group.focus({ preventScroll: true });
  }

  // Shows what is selected, and the places of the nodes that its loss would cut off.
  select(subject, lost) {
    this.#selected = subject;
    const reachedByTab = subject.vertex ?? this.#links[subject.edge].ends[0];
    this.#nodes.forEach(({ group }, place) => {
      group.classList.toggle("selected", place === subject.vertex);
      group.classList.toggle("lost", lost.has(place));
      group.tabIndex = place === reachedByTab ? 0 : -1;
    });
    this.#links.forEach(({ group }, place) => group.classList.toggle("selected", place === subject.edge));
    this.#placeLabels();
  }

  zoomBy(factor) {
    const frame = this.#svg.parentElement;
    const zoom = Math.min(MOST_ZOOM, Math.max(1, this.#zoom * factor));
    const growth = zoom / this.#zoom;
    const left = (frame.scrollLeft + frame.clientWidth / 2) * growth - frame.clientWidth / 2;
    const top = (frame.scrollTop + frame.clientHeight / 2) * growth - frame.clientHeight / 2;
    this.#zoom = zoom;
    this.#place();
    frame.scrollTo(left, top);
  }

  #addLink(link, layer, labelLayer) {
    const group = addSvg(layer, "g", { class: ["edge", ...link.classes].join(" ") });
    if (link.description) addSvg(group, "title", {}, link.description);
    const paths = link.strands.map((isWithin) => addSvg(group, "path", { class: isWithin ? "strand" : "strand beyond" }));
    const band = addSvg(group, "path", { class: "band" });
    group.prepend(band);
    const labelClass = link.classes.includes("bridge") && !link.classes.includes("minor") ? "weight of-bridge" : "weight";
    const text = link.label ? addSvg(labelLayer, "text", { class: labelClass }, link.label) : null;
    return { ...link, group, paths, band, text };
  }

  #addNode(node, place, layer, labelLayer) {
    const radius = this.#radius;
    const is = (name) => node.classes.includes(name);
    const attributes = { class: ["vertex", ...node.classes].join(" "), role: "button", "aria-label": node.description, tabindex: -1 };
    const group = addSvg(layer, "g", attributes);
    if (node.cluster) group.style.setProperty("--colour", COLOURS[(node.cluster - 1) % COLOURS.length]);
    addSvg(group, "title", {}, node.name);
    addSvg(group, "circle", { class: "halo", r: 2 * radius + 2 });
    if (is("weak")) addSvg(group, "circle", { class: "ring", r: radius * (is("source") ? 1.45 : is("key") ? 1.3 : 1) + 2.5 });
    if (is("source") || is("key")) {
      const side = (is("source") ? 2 : 1.6) * radius;
      addSvg(group, "rect", { class: "shape", x: -side / 2, y: -side / 2, width: side, height: side });
    } else {
      addSvg(group, "circle", { class: "shape", r: radius });
    }
    const labelClass = ["label", ...["key", "centre", "removed"].filter(is).map((name) => `of-${name}`)].join(" ");
    const text = addSvg(labelLayer, "text", { class: labelClass }, shortName(node.name));
    const events = { pointerenter: true, pointerleave: false, focus: true, blur: false };
    for (const [type, isOn] of Object.entries(events)) group.addEventListener(type, () => text.classList.toggle("pointed-at", isOn));
    group.addEventListener("keydown", (event) => this.#onKey(event, place));
    return { ...node, group, text, degree: 0 };
  }

  // Goes by distance and not by the element that was hit, since a finger is wider than a node.
  #onClick(event) {
    // A screen reader's click has no position.
    const own = event.detail === 0 ? this.#nodes.findIndex(({ group }) => group.contains(event.target)) : -1;
    if (own >= 0) return this.#onSelect({ vertex: own });
    const { left, top } = this.#svg.getBoundingClientRect();
    const point = { x: event.clientX - left, y: event.clientY - top };
    const toLink = ({ ends: [u, v], isNote }) => (isNote ? Infinity : distanceToSegment(point, this.#pixels[u], this.#pixels[v]));
    const node = nearest(this.#pixels.map(({ x, y }) => Math.hypot(x - point.x, y - point.y)));
    const link = nearest(this.#links.map(toLink));
    if (node.distance > ON_NODE_PIXELS && link.distance < ON_LINK_PIXELS) this.#onSelect({ edge: link.place });
    else if (node.distance < REACH_PIXELS) this.#onSelect({ vertex: node.place });
  }

  #onKey(event, place) {
    if (event.key === "Enter" || event.key === " ") this.#onSelect({ vertex: place });
    else if (event.key in ARROWS) this.#nextToward(place, ARROWS[event.key])?.group.focus();
    else return;
    event.preventDefault();
  }

  // The nearest node in a direction, counting any way off to the side twice.
  #nextToward(place, [right, down]) {
    const from = this.#pixels[place];
    const effort = ({ x, y }) => {
      const along = (x - from.x) * right + (y - from.y) * down;
      return along > 0 ? along + 2 * Math.abs((x - from.x) * down + (y - from.y) * right) : Infinity;
    };
    return this.#nodes[nearest(this.#pixels.map(effort)).place];
  }

  // Fits the layout to the frame. `earlier` has, by name, the pixels that nodes glide from.
  #place(earlier = new Map()) {
    const frame = this.#svg.parentElement;
    if (!this.#nodes.length || !frame.offsetWidth) return;
    const [width, height] = [frame.offsetWidth, frame.offsetHeight].map((side) => Math.floor(side * this.#zoom) - 1);
    this.#svg.setAttribute("width", width);
    this.#svg.setAttribute("height", height);
    const targets = fit(this.#layout, width, height, this.#zoom);
    const starts = this.#nodes.map(({ name }, place) => earlier.get(name) ?? targets[place]);
    this.#pixels = targets;
    this.#placeLabels();

    cancelAnimationFrame(this.#animation);
    const isStill = !earlier.size || matchMedia("(prefers-reduced-motion)").matches;
    const began = performance.now();
    const step = () => {
      const left = isStill ? 0 : Math.max(0, 1 - (performance.now() - began) / MOVE_MILLISECONDS);
      const between = (axis, place) => targets[place][axis] + left ** 2 * (starts[place][axis] - targets[place][axis]);
      this.#moveTo(targets.map((_, place) => ({ x: between("x", place), y: between("y", place) })));
      if (left > 0) this.#animation = requestAnimationFrame(step);
    };
    step();
  }

  #moveTo(pixels) {
    const move = (element, { x, y }) => element?.setAttribute("transform", `translate(${x} ${y})`);
    this.#nodes.forEach(({ group, text }, place) => {
      move(group, pixels[place]);
      move(text, pixels[place]);
    });
    for (const { ends, paths, band, text } of this.#links) {
      const [a, b] = ends.map((end) => pixels[end]);
      band.setAttribute("d", curve(a, b, 0));
      paths.forEach((path, copy) => path.setAttribute("d", curve(a, b, STRAND_PIXELS * (copy - (paths.length - 1) / 2))));
      move(text, middle(a, b));
    }
  }

  // Shows the labels that have room, the most telling first. The rest show when they are pointed at.
  #placeLabels() {
    if (this.#pixels.length !== this.#nodes.length) return;
    const byDegree = [...this.#nodes.keys()].sort((a, b) => this.#nodes[b].degree - this.#nodes[a].degree);
    const selected = this.#links[this.#selected.edge]?.ends ?? [this.#selected.vertex];
    const nodeLabel = (place, standing) => {
      const { text, degree, isProminent } = this.#nodes[place];
      const isHub = standing < HUBS && degree >= LEAST_HUB_LINKS;
      const rank = selected.includes(place) ? 0 : isHub ? 1 : isProminent ? 2 : 4;
      return { element: text, pixel: this.#pixels[place], rank, isForced: rank <= 2 };
    };
    const linkLabel = ({ text, ends: [u, v], isProminent }) => {
      const [a, b] = [this.#pixels[u], this.#pixels[v]];
      return { element: text, pixel: middle(a, b), length: Math.hypot(b.x - a.x, b.y - a.y), rank: isProminent ? 3 : 5 };
    };
    const labels = [...byDegree.map(nodeLabel), ...this.#links.filter(({ text }) => text).map(linkLabel)]
      .map((label) => ({ ...label, text: label.element.textContent }))
      .sort((a, b) => a.rank - b.rank);
    const [width, height] = ["width", "height"].map((side) => Number(this.#svg.getAttribute(side)));
    placeLabels(labels, this.#pixels, this.#radius, width, height).forEach(({ x, y, hasRoom }, place) => {
      const { element } = labels[place];
      element.setAttribute("x", x);
      element.setAttribute("y", y);
      element.classList.toggle("crowded", !hasRoom);
    });
  }
}
