// Fields that hold a list: pairs such as a site and its size, own indicators, and the keys kept from a study file.
import { answersOf, columnMenu } from "./columns.js";
import { conditionMenus } from "./conditions.js";
import { button, byId, group, labelled, make, menu, row, rowList, textBox } from "./dom.js";
import { enter, enterStructure, structure, text, texts } from "./state.js";

const PARTS = {
  text: (words, value, changed) => labelled(words, textBox(value, changed)),
  column: (words, value, changed) => labelled(words, columnMenu(value, changed)),
  site: (words, value, changed) => labelled(words, menu([["", ""], ...answersOf(text("survey.site"))], value, changed)),
  question: (words, value, changed) => labelled(words, menu([["", ""], ...JSON.parse(document.body.dataset.questions)], value, changed)),
  condition: (words, value, changed) => group(words, conditionMenus(value, changed)),
};

export function pairList(name, { parts }) {
  const pairs = structure(name, []), kinds = JSON.parse(parts);
  const changed = () => enterStructure(name, pairs.filter((pair) => pair.some(Boolean)));
  const part = (pair, at) => PARTS[kinds[2 * at]](kinds[2 * at + 1], pair[at], (value) => {
    pair[at] = value;
    changed();
  });
  return [rowList(pairs, { blank: () => ["", ""], draw: (pair) => [row(part(pair, 0), part(pair, 1))], changed, addWords: "Add one" })];
}

export function ownIndicators(name) {
  const own = Object.entries(structure(name, {}));
  const changed = () => enterStructure(name, Object.fromEntries(own));
  const blank = () => {
    let number = 1;
    while (own.some(([key]) => key === `own_${number}`)) number += 1;
    return [`own_${number}`, {}];
  };
  const draw = ([, indicator]) => {
    const part = (kind, key, words) => PARTS[kind](words, indicator[key] ?? "", (value) => {
      indicator[key] = value;
      changed();
    });
    return [
      row(part("text", "title", "Title")),
      part("condition", "numerator", "Who counts as yes"),
      part("condition", "denominator", "Among whom (leave empty for everyone)"),
    ];
  };
  return [rowList(own, { blank, draw, changed, addWords: "Add an indicator" })];
}

export function showKept() {
  const item = (entry) => {
    const [section, key, value] = JSON.parse(entry);
    const drop = button("Remove", () => {
      enter("kept", texts("kept").filter((other) => other !== entry));
      showKept();
      byId("kept").querySelector("summary").focus();
    });
    return make("li", {}, make("code", {}, `${[section, key].filter(Boolean).join(".")} = ${JSON.stringify(value)}`), " ", drop);
  };
  byId("kept").hidden = !texts("kept").length;
  byId("kept").querySelector("ul").replaceChildren(...texts("kept").map(item));
}
