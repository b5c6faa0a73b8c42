// Problems and notes, with the buttons that settle them.
import { button, byId, make } from "./dom.js";
import { drawField } from "./fields.js";
import { announce, enter, text, texts } from "./state.js";

function fixButton({ label, field, text: value, adds }) {
  const fix = button(label, () => {
    const several = byId(field).dataset.kind === "columns" ? [...texts(field), value] : [text(field), value].filter(Boolean).join(",");
    enter(field, adds ? several : value);
    drawField(field);
    const done = make("strong", { tabIndex: -1 }, "Done.");
    fix.replaceWith(done);
    done.focus();
    announce("reread");
  });
  fix.className = "small";
  return fix;
}

const worded = ({ words, fixes = [] }) => [words, ...fixes.flatMap((fix) => [" ", fixButton(fix)])];

// What a click can settle comes first, and then the other warnings.
export function showNotes(list, notes) {
  const rank = ({ warning, fixes }) => 2 * Boolean(warning && fixes.length) + warning;
  const item = (note) => make("li", { className: note.warning ? "warning" : "" }, note.warning ? make("strong", {}, "Warning: ") : "", ...worded(note));
  const hadFocus = list.contains(document.activeElement);
  list.replaceChildren(...[...notes].sort((one, other) => rank(other) - rank(one)).map(item));
  if (hadFocus) list.focus();
}

export function showProblems(form, problems, focus) {
  form.querySelectorAll(".error[id]").forEach((error) => error.replaceChildren());
  form.querySelectorAll("[aria-invalid]").forEach((field) => field.removeAttribute("aria-invalid"));
  const places = problems.map((problem) => {
    const own = byId(`${problem.field}-error`), shown = own && !own.closest("#steps[hidden]");
    const error = shown ? own : byId("survey-error");
    error.append(...worded(problem), "\n");
    byId(problem.field)?.setAttribute("aria-invalid", "true");
    for (let part = error.closest("details"); part; part = part.parentElement.closest("details")) part.open = true;
    return shown && byId(problem.field)?.matches("input, select") ? byId(problem.field) : error;
  });
  if (focus) places[0]?.focus();
}
