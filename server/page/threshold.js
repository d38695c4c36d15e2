// The threshold's field and its slider.

import { currentView, go } from "./address.js";
import { byId, onEntered } from "./dom.js";

// While the slider is dragged, the view follows once it has rested so long.
const PAUSE_MILLISECONDS = 60;

// The weights at which the slider stops, the loosest first. Before them it stands for no threshold.
let stops = [];
let timer = 0;
// The drag under way, if any. One drag makes one entry in the browser's history.
let drag = null;

export function showThreshold(store) {
  byId("threshold-controls").hidden = !store.weighted;
  byId("threshold-label").textContent = store.maximum ? "Threshold: at least" : "Threshold: at most";
}

// Gives the slider a stop at each of some weights, unless it is being dragged.
export function showStops(weights, isMaximum) {
  if (drag) return;
  const { threshold } = currentView();
  const tightness = (text) => (isMaximum ? Number(text) : -Number(text));
  stops = [...new Set(weights)].sort((a, b) => tightness(a) - tightness(b));
  const slider = byId("slider");
  slider.disabled = !stops.length;
  slider.max = stops.length;
  slider.value = threshold ? 1 + stops.filter((stop) => tightness(stop) < tightness(threshold)).length : 0;
  slider.setAttribute("aria-valuetext", threshold || "none");
}

function followSlider() {
  clearTimeout(timer);
  const threshold = byId("threshold").value;
  const { hasEntry } = drag;
  drag.hasEntry ||= threshold !== currentView().threshold;
  go({ threshold }, hasEntry);
}

function endDrag() {
  if (drag) followSlider();
  drag = null;
}

// `onSlide` is called as soon as the slider moves.
export function watchThreshold(onSlide) {
  const slider = byId("slider");
  onEntered(byId("threshold"), (threshold) => go({ threshold }));
  slider.addEventListener("input", () => {
    drag ??= { hasEntry: false };
    byId("threshold").value = stops[slider.value - 1] ?? "";
    onSlide();
    clearTimeout(timer);
    timer = setTimeout(followSlider, PAUSE_MILLISECONDS);
  });
  // A drag that ends where it began has no `change`.
  for (const type of ["change", "pointerup", "blur"]) slider.addEventListener(type, endDrag);
}
