// Show each field's value, and enter its changes.
import { crossedMenus, fillColumns, labelEditor, search, tickList } from "./columns.js";
import { conditionMenus } from "./conditions.js";
import { byId } from "./dom.js";
import { fileField, roundList } from "./files.js";
import { ownIndicators, pairList } from "./lists.js";
import { enter, text } from "./state.js";

const BUILT = {
  columns: tickList,
  crossed: crossedMenus,
  condition: (name) => [conditionMenus(text(name), (value) => enter(name, value))],
  pairs: pairList,
  own: ownIndicators,
  labels: labelEditor,
  file: fileField,
  rounds: roundList,
};

export function drawField(name) {
  const field = byId(name), { kind } = field.dataset;
  if ((BUILT[kind] || kind === "column") && field.closest("details:not([open])")) return; // drawn when it is unfolded
  if (BUILT[kind]) field.querySelector(".built").replaceChildren(...BUILT[kind](name, field.dataset));
  else if (kind === "column") fillColumns(field, text(name));
  else if (kind === "tick") field.checked = Boolean(text(name));
  else if (field.value !== text(name)) field.value = text(name);
}

// The field that is being used is spared, so that it keeps the keyboard's place.
export function drawFields({ spare = true, except } = {}) {
  for (const field of document.querySelectorAll("[data-kind]")) {
    if (field.id === except) continue;
    if (!(spare && BUILT[field.dataset.kind] && field.contains(document.activeElement))) drawField(field.id);
  }
  document.querySelectorAll(".matches").forEach((matches) => matches.dispatchEvent(new Event("refresh")));
  search();
}

for (const field of document.querySelectorAll("input[data-kind], select[data-kind]")) {
  field.oninput = () => enter(field.id, field.type === "checkbox" ? field.checked && "on" : field.value);
}
for (const part of document.querySelectorAll("details")) {
  part.ontoggle = () => part.querySelectorAll("[data-kind]").forEach(({ id }) => drawField(id));
}
byId("search").oninput = search;
byId("search").onkeydown = (event) => { if (event.key === "Enter") event.preventDefault(); };
