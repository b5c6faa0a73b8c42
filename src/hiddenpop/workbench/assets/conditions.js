// Menus that build a condition: a question, and the answers that count.
import { answersOf, columnMenu, columnNamed } from "./columns.js";
import { isFinished, read, write } from "./condition_text.js";
import { button, labelled, make, menu, row, textBox, tickBox } from "./dom.js";

const TESTS = [
  ["is", "is"], ["is not", "is not"], ["<", "is below"], ["<=", "is at most"], [">=", "is at least"], [">", "is above"],
  ["is not missing", "was answered"], ["is missing", "has no answer"],
];
const blank = () => ({ column: "", test: "is", values: [] });

function answerControls(clause, changed) {
  if (!clause.column || clause.test.endsWith("missing")) return [];
  const answers = clause.test.startsWith("is") ? answersOf(clause.column) : [];
  if (!answers.length && clause.values.length < 2) {
    return [labelled("Value", textBox(clause.values[0], (value) => {
      clause.values = [value.trim()].filter(Boolean);
      changed();
    }))];
  }
  const absent = clause.values.filter((value) => !answers.some(([own]) => own === value)).map((value) => [value, value]);
  return [...answers, ...absent].map(([answer, words]) => tickBox(words, clause.values.includes(answer), (on) => {
    clause.values = on ? [...clause.values, answer] : clause.values.filter((other) => other !== answer);
    changed();
  }));
}

function clauseRow(clause, changed) {
  const answers = make("div", { className: "answers" }, ...answerControls(clause, changed));
  const reset = (changes) => {
    Object.assign(clause, changes, { values: [] });
    answers.replaceChildren(...answerControls(clause, changed));
    changed();
  };
  const column = columnMenu(clause.column, (name) => reset({ column: name, multiple: columnNamed(name)?.multiple }));
  return row(labelled("Column", column), labelled("Answer", menu(TESTS, clause.test, (test) => reset({ test }))), answers);
}

export function conditionMenus(text, entered) {
  const box = make("div", { className: "condition" });
  const type = () => box.replaceChildren(
    row(labelled("Condition", textBox(text, (value) => entered(text = value)))),
    button("Start again with menus", () => {
      entered(text = "");
      offer(read(text));
      box.querySelector("select").focus();
    }),
  );
  const offer = (condition) => {
    const unfinished = make("p", { className: "error", role: "status" });
    const changed = () => {
      entered(text = write(condition));
      const open = condition.clauses.find((clause) => clause.column && !isFinished(clause));
      unfinished.textContent = open ? `Give an answer for ${open.column}, or it is not used.` : "";
    };
    if (!condition.clauses.length) condition.clauses.push(blank());
    const rows = make("div", {}, ...condition.clauses.map((clause) => clauseRow(clause, changed)));
    const joint = row(labelled("Which must hold", menu([["and", "All of these"], ["or", "Any of these"]], condition.joint, (value) => {
      condition.joint = value;
      changed();
    })));
    joint.hidden = condition.clauses.length < 2;
    const add = button("Add a column", () => {
      condition.clauses.push(blank());
      rows.append(clauseRow(condition.clauses.at(-1), changed));
      joint.hidden = false;
      rows.lastChild.querySelector("select").focus();
    });
    box.replaceChildren(rows, joint, unfinished, row(add, button("Type it instead", () => { type(); box.querySelector("input").focus(); })));
  };
  if (read(text)) offer(read(text));
  else type();
  return box;
}
