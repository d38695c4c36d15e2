// Makes elements. Their text is never read as markup, since names come from users' files.

import { addressWith, centredOn, go } from "./address.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

export function addSvg(parent, tag, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return parent.appendChild(made);
}

// Makes a link lead to the view with some changes. `action` is what a plain click does.
export function leadTo(link, changes, action = () => go(changes)) {
  link.href = addressWith(changes);
  link.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    action();
  };
  return link;
}

export function viewLink(text, changes, action) {
  return leadTo(element("a", "name", text), changes, action);
}

// A list item with a subject, and a detail beside it.
export function row(subject, detail = "") {
  const item = document.createElement("li");
  item.append(subject, " ", element("span", "detail", detail));
  return item;
}

// A list item that leads to a vertex's cluster.
export function vertexRow(name, detail) {
  return row(viewLink(name, centredOn(name)), detail);
}

// Calls `apply` with a field's text on Enter, and when the field is left with new text.
export function onEntered(field, apply) {
  field.addEventListener("change", () => apply(field.value.trim()));
  field.addEventListener("keydown", (event) => {
    if (event.key === "Enter") apply(field.value.trim());
  });
}
