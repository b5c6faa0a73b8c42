// A slider for each programme, and the curves that follow them.
import { byId, make } from "./dom.js";
import { showProblems } from "./messages.js";
import { announce, ask, enter, entered, texts } from "./state.js";

const SPENDING = "budget.spending", WIDTH = 260, HEIGHT = 130, LEFT = 44, BELOW = 16, ABOVE = 6;
const whole = (number) => Math.round(number).toLocaleString("en");
const brief = (number) => number.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 2 });
const sum = (numbers) => numbers.reduce((total, number) => total + Number(number), 0);
let plan = null, asking = false, moved = false;

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function chart(title, own, today) {
  const top = 1.5 * Math.max(...today.value, Math.max(...own.value) / 1.4, 1), last = own.year.length - 1;
  const point = (value, at) => `${LEFT + (WIDTH - LEFT) * at / last},${ABOVE + (HEIGHT - BELOW - ABOVE) * (1 - Math.min(value / top, 1))}`;
  const line = (kind, values) => shape("polyline", { class: kind, points: values.map(point).join(" ") });
  const words = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
  const about = `${title} in ${own.year[last]}: ${whole(own.value[last])}, against ${whole(today.value[last])} with today's spending`;
  return make("figure", {}, make("figcaption", {}, title), shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": about },
    shape("polygon", { points: [...own.upper.map(point), ...own.lower.map(point).reverse()].join(" ") }),
    line("axis", own.year.map(() => 0)), line("today", today.value), line("own", own.value),
    words(LEFT - 4, ABOVE + 4, "end", brief(top)), words(LEFT - 4, HEIGHT - BELOW, "end", "0"),
    words(LEFT, HEIGHT - 2, "start", own.year[0]), words(WIDTH, HEIGHT - 2, "end", own.year[last])));
}

// One request at a time; moves that come meanwhile are answered together.
async function redraw() {
  moved = true;
  if (asking) return;
  asking = true;
  while (moved) {
    moved = false;
    const { curves, averted, problems } = await ask("curves", entered()).catch((error) => ({ problems: [{ field: "optimise", words: error.message }] }));
    if (problems) showProblems(byId("budget-form"), problems, false);
    if (!curves) continue;
    byId("curves").replaceChildren(...Object.entries(curves).map(([title, own]) => chart(title, own, plan.today[title])));
    byId("planner-gain").textContent = `Against today's spending, this averts ${averted.join("; ")}. A negative share is harm.`;
  }
  asking = false;
}

function show(sums) {
  enter(SPENDING, sums.map(String), { quietly: true });
  byId("sliders").querySelectorAll("output").forEach((output, at) => {
    const { floor } = plan.programmes[at];
    output.textContent = whole(sums[at]) + (sums[at] < floor - 0.5 ? ", below its floor" : "");
  });
  byId("planner-total").textContent = `Total: ${plan.currency} ${whole(sum(sums))} a year. Today: ${whole(sum(today()))}.`;
  redraw();
}

const today = () => plan.programmes.map(({ current }) => current);

// With no sums, today's.
export function setSliders(sums = today()) {
  const movable = sum(plan.programmes.map(({ current, fixed }) => (fixed ? 0 : current)));
  byId("sliders").replaceChildren(...plan.programmes.map(({ name, current, fixed }, at) => {
    const id = `slider-${at}`, max = Math.max(Math.min(2 * current + movable / 4, 2 * movable), current, sums[at]);
    const slider = make("input", { id, type: "range", min: 0, max, step: "any", value: sums[at], disabled: fixed });
    slider.oninput = () => {
      show(texts(SPENDING).with(at, slider.value));
      announce("entered", SPENDING);
    };
    return make("div", { className: "slider" }, make("label", { htmlFor: id }, name), make("output", { ariaLive: "off" }), slider);
  }));
  show(sums);
}

export function showPlanner(found, { afresh }) {
  plan = found;
  byId("planner").hidden = !plan;
  if (!plan) return;
  byId("planner").querySelector("h3").textContent = plan.name;
  byId("planner-caution").textContent = plan.caution;
  setSliders(afresh || texts(SPENDING).length !== plan.programmes.length ? undefined : texts(SPENDING));
}
