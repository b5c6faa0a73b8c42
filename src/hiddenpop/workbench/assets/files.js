// Files other than the survey: a field's own, those that a study file names, and earlier rounds.
import { button, byId, labelled, make, menu, row, rowList, textBox } from "./dom.js";
import { announce, enter, enterStructure, state, structure, text } from "./state.js";

function filePicker(words, slot, field, given = () => {}) {
  const input = make("input", { type: "file" });
  input.onchange = () => input.files[0] && announce("file", { slot, field, file: input.files[0], given });
  return labelled(words, input);
}

export function fileField(name) {
  const picker = filePicker("File", name, name, () => enter(name, state.files[name]));
  if (!text(name)) return [picker];
  const remove = button("Remove", () => {
    enter(name, "");
    announce("redraw", name);
  });
  return [picker, row(state.files[name] ? `Using ${state.files[name]}.` : `The study file names ${text(name)}.`, remove)];
}

export function askForFiles() {
  const inUse = (slot) => slot === "survey" || text(slot) || structure("trend.earlier", []).some((round) => `${slot}.`.startsWith(`${round.slot}.`));
  const wanted = Object.entries(state.wanted).filter(([slot]) => inUse(slot));
  byId("wanted").hidden = !wanted.length;
  const purpose = (slot) => (slot === "survey" ? "the survey" : slot.startsWith("round") ? slot.replace("round", "earlier round").replaceAll(".", " ") : byId(slot).querySelector("legend").textContent);
  byId("wanted").querySelector("div").replaceChildren(...wanted.map(([slot, name]) => filePicker(`${name} (${purpose(slot)})`, slot, "study")));
}

// For each column that the round lacks, a menu of the round's columns that this survey lacks.
function matching(round, changed) {
  const { columns, problem } = state.rounds[round.slot] ?? {};
  if (!columns) return make("p", { className: "error" }, state.files[round.slot] ? problem ?? "" : "");
  const defined = structure("survey.define", []).map(([name]) => name);
  const ours = state.columns.map(({ name }) => name).filter((name) => !defined.includes(name));
  const renamed = () => Object.entries(round.keys.rename ?? {});
  const lacking = ours.filter((name) => !columns.includes(name) || renamed().some(([, own]) => own === name));
  const spare = columns.filter((name) => !ours.includes(name)).map((name) => [name, name]);
  const match = (name) => labelled(`${name} was called`, menu([["", "(not asked)"], ...spare], renamed().find(([, own]) => own === name)?.[0], (old) => {
    round.keys.rename = Object.fromEntries([...renamed().filter(([, own]) => own !== name), ...(old ? [[old, name]] : [])]);
    changed();
  }));
  const words = lacking.length ? "These columns are not in that round under the same name. Match those that you use." : "It has every column of this survey.";
  return make("div", {}, make("p", {}, `Using ${state.files[round.slot]}. ${words}`), row(...lacking.map(match)));
}

export function roundList(name) {
  const rounds = structure(name, []), changed = () => enterStructure(name, rounds);
  const blank = () => {
    const used = [...rounds.map(({ slot }) => slot), ...Object.keys(state.files), ...Object.keys(state.wanted)];
    let number = 1;
    while (used.includes(`round.${number}`)) number += 1;
    return { slot: `round.${number}`, year: "", keys: {}, typed: {} };
  };
  const draw = (round) => {
    const box = (words, holder, key) => labelled(words, textBox(holder[key], (value) => {
      holder[key] = value;
      changed();
    }));
    const typed = row(...JSON.parse(document.body.dataset.round).map(([key, words]) => box(words, round.typed, key)));
    typed.onchange = () => announce("reread");
    const others = Object.keys(round.keys).filter((key) => key !== "rename");
    const matches = make("div", { className: "matches" }, matching(round, changed));
    matches.addEventListener("refresh", () => matches.replaceChildren(matching(round, changed)));
    return [
      row(filePicker("File of the round", round.slot, name, changed), box("Year of the round", round, "year")),
      matches,
      make("details", {}, make("summary", {}, "For this round alone"), typed,
        make("p", { className: "soft" }, others.length ? `Kept from the study file: ${others.join(", ")}.` : "")),
    ];
  };
  return [rowList(rounds, { blank, draw, changed, addWords: "Add an earlier round" })];
}
