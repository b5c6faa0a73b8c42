// Small makers of elements. Everything from a user's file is put on the page as text, never as HTML.
export const byId = (id) => document.getElementById(id);

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const button = (words, onclick) => make("button", { type: "button", className: "plain small", onclick }, words);
export const row = (...children) => make("div", { className: "row" }, ...children);
export const group = (legend, ...children) => make("fieldset", {}, make("legend", {}, legend), ...children);

let labelCount = 0;
export function labelled(words, control) {
  control.id = `control-${labelCount += 1}`;
  return make("div", { className: "part" }, make("label", { htmlFor: control.id }, words), control);
}

export function textBox(value, changed) {
  const box = make("input", { value: value ?? "", oninput: () => changed(box.value) });
  return box;
}

export function tickBox(words, checked, changed) {
  const box = make("input", { type: "checkbox", checked, onchange: () => changed(box.checked) });
  return make("label", {}, box, ` ${words}`);
}

// A value that is not among the choices is offered too, so that it is never lost unseen.
export function fillMenu(select, choices, value = "") {
  const all = choices.some(([own]) => own === value) ? choices : [...choices, [value, value]];
  select.replaceChildren(...all.map(([own, words]) => make("option", { value: own }, words)));
  select.value = value;
  return select;
}

export function menu(choices, value, changed) {
  const select = make("select", { onchange: () => changed(select.value) });
  return fillMenu(select, choices, value);
}

// Rows that can be added and removed. `items` is changed in place.
export function rowList(items, { blank, draw, changed, addWords }) {
  const list = make("div", {});
  const show = (item) => {
    const remove = button("Remove", () => {
      items.splice(items.indexOf(item), 1);
      line.remove();
      changed();
      add.focus();
    });
    const line = make("div", { className: "item" }, ...draw(item), remove);
    list.append(line);
    return line;
  };
  const add = button(addWords, () => {
    items.push(blank());
    show(items.at(-1)).querySelector("input, select").focus();
  });
  items.forEach(show);
  return make("div", {}, list, add);
}
