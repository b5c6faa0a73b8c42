// The survey's columns in menus and tick lists, their labels, and the search that narrows them all.
import { button, byId, fillMenu, labelled, make, row, textBox, tickBox } from "./dom.js";
import { announce, enter, enterStructure, state, structure, texts } from "./state.js";

export const columnNamed = (name) => state.columns.find((column) => column.name === name);

export function answersOf(name) {
  const typed = new Map(Object.entries(new Map(Object.entries(structure("report.labels", {}))).get(name) ?? {}));
  return (columnNamed(name)?.answers ?? []).map(([answer, given]) => {
    const label = typed.get(answer) ?? given;
    return [answer, label === answer ? answer : `${answer}: ${label}`];
  });
}

function columnChoices() {
  const typed = new Map(Object.entries(structure("report.names", {})));
  return state.columns.map(({ name, title }) => [name, [name, typed.get(name) ?? title].filter(Boolean).join(": ")]);
}

const plain = (words) => words.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const sought = (words) => plain(byId("search").value).split(/\s+/).every((part) => plain(words).includes(part));

function narrow(element) {
  const searching = Boolean(byId("search").value);
  for (const item of element.querySelectorAll("option, label")) {
    item.hidden = searching && item.value !== "" && !item.selected && !sought(item.textContent);
  }
  return element;
}

export function search() {
  document.querySelectorAll(".searched").forEach(narrow);
  const found = columnChoices().filter(([, words]) => sought(words)).length;
  byId("found").textContent = `Menus and lists show ${found} of ${state.columns.length} columns.`;
}

export function fillColumns(select, value) {
  select.classList.add("searched");
  return narrow(fillMenu(select, [["", ""], ...columnChoices()], value));
}

export function columnMenu(value, changed) {
  const select = make("select", { onchange: () => changed(select.value) });
  return fillColumns(select, value);
}

export function tickList(name) {
  const list = make("div", { className: "ticks searched" }), tally = make("span", { className: "soft" });
  const absent = texts(name).filter((own) => !columnNamed(own)).map((own) => [own, own]);
  const fill = () => {
    list.replaceChildren(...[...columnChoices(), ...absent].map(([own, words]) => {
      const tick = tickBox(words, texts(name).includes(own), (on) => {
        choose(on ? [...texts(name), own] : texts(name).filter((other) => other !== own));
      });
      const reason = name === "estimates.variables" && columnNamed(own)?.left_out;
      if (reason) tick.append(make("span", { className: "soft" }, ` (${reason})`));
      return tick;
    }));
    narrow(list);
  };
  const choose = (names) => {
    enter(name, [...new Set(names)]);
    tally.textContent = `${texts(name).length} ticked`;
  };
  const safe = () => columnChoices().filter(([own, words]) => sought(words) && !columnNamed(own).left_out).map(([own]) => own);
  const tickShown = button("Tick those shown", () => { choose([...texts(name), ...safe()]); fill(); });
  const untick = button("Untick all", () => { choose([]); fill(); });
  tally.textContent = `${texts(name).length} ticked`;
  fill();
  return [row(...(name === "estimates.variables" ? [tickShown] : []), untick, tally), list];
}

export function crossedMenus(name) {
  const line = row(), chosen = [...texts(name)];
  const add = (at) => line.append(labelled(at ? "Crossed with" : "Column", columnMenu(chosen[at], (value) => {
    chosen[at] = value;
    enter(name, chosen);
    if (value && at === line.children.length - 1) add(at + 1);
  })));
  [...chosen, ""].forEach((_, at) => add(at));
  return [line];
}

let beingLabelled = "";
export function labelEditor() {
  const boxes = row();
  const put = (object, key, value) => Object.fromEntries([...Object.entries(object), [key, value]].filter(([own]) => own !== key || value));
  const show = (name) => {
    beingLabelled = name;
    const column = columnNamed(name), codes = () => new Map(Object.entries(structure("report.labels", {}))).get(name) ?? {};
    if (!column) return boxes.replaceChildren();
    const title = textBox(new Map(Object.entries(structure("report.names", {}))).get(name) ?? column.title, (value) => {
      enterStructure("report.names", put(structure("report.names", {}), name, value));
    });
    const code = ([answer, given]) => labelled(`Label for ${answer}`, textBox(codes()[answer] ?? (given === answer ? "" : given), (value) => {
      const own = put(codes(), answer, value);
      enterStructure("report.labels", put(structure("report.labels", {}), name, Object.keys(own).length && own));
    }));
    return boxes.replaceChildren(labelled("Label for the column", title), ...column.answers.map(code));
  };
  boxes.onchange = () => announce("relabelled");
  show(beingLabelled);
  return [row(labelled("Column to label", columnMenu(columnNamed(beingLabelled)?.name, show))), boxes];
}
