// Suggests names under the search's fields while they are typed in.

import { currentView, isFollowing } from "./address.js";
import { byId, element } from "./dom.js";
import { ask } from "./server.js";

const PAUSE_MILLISECONDS = 120;
const STEPS = { ArrowDown: 1, ArrowUp: -1 };

const list = byId("suggestions");
let request = new AbortController();
let timer = 0;
// The place of the suggestion that the arrow keys have reached, or -1.
let active = -1;

function show(field, suggestions) {
  const option = ({ name }, place) => {
    const item = Object.assign(element("li", "name", name), { id: `suggestion-${place}`, onclick: () => choose(field, name) });
    item.setAttribute("role", "option");
    return item;
  };
  list.replaceChildren(...suggestions.map(option));
  list.hidden = !suggestions.length;
  field.setAttribute("aria-expanded", !list.hidden);
  activate(field, -1);
}

function activate(field, place) {
  active = place;
  [...list.children].forEach((item, own) => item.setAttribute("aria-selected", own === place));
  field.setAttribute("aria-activedescendant", list.children[place]?.id ?? "");
}

function cancelRequest() {
  clearTimeout(timer);
  request.abort();
}

function close(field) {
  cancelRequest();
  show(field, []);
}

function choose(field, name) {
  field.value = name;
  field.form.requestSubmit();
}

async function suggest(field) {
  request = new AbortController();
  const { signal } = request;
  // Suggestions are only a help. If the server has a problem, the search itself will say so.
  const found = await ask("suggest", { q: field.value, at: isFollowing() ? "" : currentView().at }, signal).catch(() => []);
  if (!signal.aborted) show(field, found);
}

function onKey(field, event) {
  const count = list.children.length;
  if (event.key === "Escape") close(field);
  if (event.key === "Enter" && active >= 0) field.value = list.children[active].textContent;
  if (event.key in STEPS && count) {
    event.preventDefault();
    // The text as typed is one more stop, between the last suggestion and the first.
    activate(field, ((active + 1 + STEPS[event.key] + count + 1) % (count + 1)) - 1);
  }
}

export function offerSuggestions(fields) {
  // A press on the list must not take the focus from the field, which would close the list before the click.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  for (const field of fields) {
    const roles = { role: "combobox", "aria-autocomplete": "list", "aria-controls": list.id, "aria-expanded": false };
    for (const [name, value] of Object.entries(roles)) field.setAttribute(name, value);
    field.addEventListener("input", () => {
      if (!field.value.trim()) return close(field);
      cancelRequest();
      activate(field, -1);
      timer = setTimeout(() => suggest(field), PAUSE_MILLISECONDS);
    });
    field.addEventListener("keydown", (event) => onKey(field, event));
    field.addEventListener("blur", () => close(field));
    field.form.addEventListener("submit", () => close(field));
  }
}
