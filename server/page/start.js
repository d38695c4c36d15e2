// The start view: the largest clusters, the weakest points, and what has no supply.

import { centredOn } from "./address.js";
import { byId, row, vertexRow, viewLink } from "./dom.js";
import * as words from "./words.js";

// The version and threshold that the lists of weak points are of.
let listed = "";

export function showLargest(largest, store, threshold) {
  byId("start").hidden = false;
  const rows = largest.map(({ label, size }) => vertexRow(label, words.members(size, store)));
  byId("largest").replaceChildren(...(rows.length ? rows : [row("No cluster has more than one vertex.")]));
  byId("supply").hidden = !store.hasSupply;
  if (listed === `${store.version} ${threshold}`) return;
  listed = `${store.version} ${threshold}`;
  for (const id of ["weakest-words", "unsupplied-words"]) byId(id).textContent = "Looking…";
  for (const id of ["weakest", "unsupplied"]) byId(id).replaceChildren();
}

function weakPointRow({ name, other, weight, cutOff }, store) {
  const loss = words.loss(cutOff, store);
  if (other === null) return vertexRow(name, loss);
  // As a path, both ends are drawn however many neighbours they have.
  const link = viewLink(words.pair([name, other]), centredOn(name, { to: other, pick: name, end: other }));
  return row(link, store.weighted ? `weight ${words.shortWeight(weight)} · ${loss}` : loss);
}

export function showWeakest({ weakest, unsupplied }, store) {
  byId("weakest-words").textContent = weakest
    ? words.weakPoints(weakest.count, weakest.worst.length, store)
    : words.NO_WEAK_POINTS_SOUGHT;
  byId("weakest").replaceChildren(...(weakest?.worst ?? []).map((point) => weakPointRow(point, store)));
  if (!unsupplied) return;
  const { total, some } = unsupplied;
  byId("unsupplied-words").textContent = some.length
    ? `What reaches no source: ${words.loss(total, store)}.${total.vertices > some.length ? " Here are some." : ""}`
    : "Everything reaches a source.";
  byId("unsupplied").replaceChildren(...some.map((name) => vertexRow(name)));
}
