// A condition as text, and as the clauses that menus show: { column, test, values, multiple }.
const NUMBER = String.raw`-?\d+(?:\.\d+)?`, VALUE = String.raw`(?:'[^']*'|"[^"]*"|${NUMBER})`;
const NAME = String.raw`(?:\x60[^\x60]+\x60|[A-Za-z_]\w*)`, OPTION = `${VALUE} in ${NAME}`;
const KEYWORDS = /^(and|or|not|in|is|missing)$/i;

const nameText = (name) => (/^[A-Za-z_]\w*$/.test(name) && !KEYWORDS.test(name) ? name : `\`${name}\``);
const quoted = (value) => (value.includes("'") ? `"${value}"` : `'${value}'`);
const valueText = (value) => (/^-?(0|[1-9]\d*)(\.\d+)?$/.test(value) ? value : quoted(value));
const unquoted = (text) => text.replace(/^(['"`])(.*)\1$/, "$2");
const valuesIn = (text) => text.match(new RegExp(VALUE, "g")).map(unquoted);

function clauseText({ column, test, values, multiple }) {
  const name = nameText(column), is = test === "is";
  if (test.endsWith("missing")) return `${name} ${test}`;
  if (!test.startsWith("is")) return `${name} ${test} ${valueText(values[0].replace(/^(\d+),(\d{1,2})$/, "$1.$2"))}`;
  if (multiple) return `${is ? "" : "not "}(${values.map((value) => `${quoted(value)} in ${name}`).join(" or ")})`;
  if (values.length === 1) return `${name} ${is ? "==" : "!="} ${valueText(values[0])}`;
  return `${name} ${is ? "in" : "not in"} (${values.map(valueText).join(", ")})`;
}

export const isFinished = ({ column, test, values }) => Boolean(column && (values.length || test.endsWith("missing")));
export const write = ({ clauses, joint }) => clauses.filter(isFinished).map(clauseText).join(` ${joint} `);

const FORMS = [
  [`(${NAME}) (is missing|is not missing)`, (name, test) => [name, test, []]],
  [`(${NAME}) ?(==|!=|<=|>=|<|>) ?(${VALUE})`, (name, sign, value) => [name, { "==": "is", "!=": "is not" }[sign] ?? sign, valuesIn(value)]],
  [`(${NAME}) (not )?in \\((${VALUE}(?:, ?${VALUE})*)\\)`, (name, not, list) => [name, not ? "is not" : "is", valuesIn(list)]],
  [`(not )?\\((${VALUE} in (${NAME})(?: or ${VALUE} in \\3)*)\\)`, (not, options, name) => [
    name, not ? "is not" : "is", options.match(new RegExp(OPTION, "g")).map((option) => valuesIn(option)[0]), true,
  ]],
];

// Null if menus cannot show it.
export function read(text) {
  const clauses = [], joints = new Set();
  for (let rest = text.trim(); rest;) {
    const [match, parts] = FORMS.map(([form, own]) => [rest.match(new RegExp(`^${form}(?: (and|or) |$)`)), own]).find(([found]) => found) ?? [];
    if (!match) return null;
    const [name, test, values, multiple] = parts(...match.slice(1));
    clauses.push({ column: unquoted(name), test, values, multiple });
    if (match.at(-1)) joints.add(match.at(-1));
    rest = rest.slice(match[0].length);
  }
  return joints.size > 1 ? null : { clauses, joint: [...joints][0] ?? "and" };
}
