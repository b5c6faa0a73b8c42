"use strict";
// Everything from a user's file is put on the page as text, never as HTML.
const byId = (id) => document.getElementById(id);
const surveyForm = byId("survey-form"), impactForm = byId("impact-form");
let fileName = "", columns = [], variablesChosen = false, queue = Promise.resolve();

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

async function post(route, body) {
  const stopped = () => { throw new Error("hiddenpop has stopped. Start it again, and open the new address."); };
  const response = await fetch(route, { method: "POST", body }).catch(stopped);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

const entered = (form) => new URLSearchParams(new FormData(form));

function showProblems(form, problems, focus) {
  form.querySelectorAll(".error").forEach((error) => { error.textContent = ""; });
  form.querySelectorAll("[aria-invalid]").forEach((field) => field.removeAttribute("aria-invalid"));
  for (const [name, words] of problems) {
    const error = byId(`${name}-error`);
    error.textContent += `${words}\n`;
    byId(name)?.setAttribute("aria-invalid", "true");
    error.closest("details")?.setAttribute("open", "");
  }
  if (focus && problems.length) {
    const name = problems[0][0];
    (byId(name)?.matches("input, select") ? byId(name) : byId(`${name}-error`)).focus();
  }
}

// One job at a time, in the order asked. A job returns its problems.
function attempt(form, field, job, focus = true) {
  queue = queue.then(async () => {
    form.setAttribute("aria-busy", "true");
    showProblems(form, await job().catch((error) => [[field, error.message]]), focus);
    form.removeAttribute("aria-busy");
  });
}

function choose(name, values) {
  const field = byId(name);
  if (field.matches("select")) field.value = values ?? "";
  else field.querySelectorAll("input").forEach((tick) => { tick.checked = (values ?? []).includes(tick.value); });
}

function offerColumns() {
  const before = entered(surveyForm);
  for (const select of document.querySelectorAll("[data-column]")) {
    select.replaceChildren(...["", ...columns].map((value) => make("option", { value }, value)));
    choose(select.id, before.get(select.id));
  }
  for (const set of document.querySelectorAll("[data-columns]")) {
    const tick = (value) => make("label", {}, make("input", { type: "checkbox", name: set.id, value }), ` ${value}`);
    set.querySelector(".ticks").replaceChildren(...columns.map(tick));
    choose(set.id, before.getAll(set.id));
  }
}

async function check() {
  const found = await post("check", entered(surveyForm));
  byId("steps").hidden = false;
  if (!found.columns) return found.problems;
  if (found.columns.length && JSON.stringify(found.columns) !== JSON.stringify(columns)) {
    columns = found.columns;
    offerColumns();
  }
  const row = (tag) => (cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  byId("preview").replaceChildren(row("th")(found.header), ...found.rows.map(row("td")));
  byId("summary").textContent = `${fileName}: ${found.summary || "there are problems to put right first."}`;
  const note = ([warning, words]) => make("li", {}, warning ? make("strong", {}, "Warning: ") : "", words);
  byId("notes").replaceChildren(...found.notes.map(note));
  for (const [role, names] of Object.entries(found.roles)) choose(`survey.${role}`, names);
  if (found.summary && !variablesChosen) choose("estimates.variables", found.variables);
  variablesChosen ||= Boolean(found.summary);
  return found.problems;
}

function openSurvey(send) {
  attempt(surveyForm, "survey", async () => {
    fileName = (await send()).name;
    byId("survey-results").hidden = true;
    if (byId("impact.survey_group").value) outdated("impact");
    surveyForm.reset();
    [columns, variablesChosen] = [[], false];
    offerColumns();
    return check();
  });
}

async function upload(kind, file) {
  const largest = Number(document.body.dataset.largest);
  if (file.size > largest) throw new Error(`${file.name} is over the limit of ${largest / 1e6} MB.`);
  return post(`${kind}/${encodeURIComponent(file.name)}`, file);
}

function openWorkbook(file) {
  attempt(impactForm, "workbook", async () => {
    byId("workbook-name").textContent = `Using ${(await upload("workbook", file)).name}.`;
    byId("workbook").value = byId("province").value = "";
    offerTemplate();
    outdated("impact");
    return [];
  });
}

async function run(form, route, kind) {
  const meter = byId(`${kind}-progress`), results = byId(`${kind}-results`);
  const watch = async () => {
    const { task, done, total } = await (await fetch("progress")).json();
    meter.querySelector("span").textContent = task;
    Object.assign(meter.querySelector("progress"), { max: total, value: done });
  };
  const timer = setInterval(() => watch().catch(() => clearInterval(timer)), 250);
  byId(`${kind}-stale`).textContent = "";
  [meter.hidden, results.hidden] = [false, true];
  try {
    const { files, problems } = await post(route, entered(form));
    if (files) {
      const link = (name) => [make("a", { href: `${kind}/${name}`, download: name }, name), " "];
      results.querySelector(".downloads").replaceChildren("Download: ", ...files.flatMap(link));
      results.querySelector("iframe").src = `${kind}/report.html?${Date.now()}`;
      results.hidden = false;
      results.querySelector("h3").focus();
      results.scrollIntoView();
    }
    return problems;
  } finally {
    clearInterval(timer);
    meter.hidden = true;
  }
}

function outdated(kind) {
  byId(`${kind}-stale`).textContent = "The settings have changed since this report. Run it again.";
}

function offerTemplate() {
  byId("template").href = `workbook/${byId("province").value}`;
}

for (const [id, open] of [["survey", (file) => openSurvey(() => upload("survey", file))], ["workbook", openWorkbook]]) {
  const input = byId(id), zone = input.closest(".drop");
  input.onchange = () => input.files[0] && open(input.files[0]);
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    zone.classList.remove("over");
    if (event.dataTransfer.files[0]) open(event.dataTransfer.files[0]);
  };
}
for (const [form, route, kind, field] of [[surveyForm, "analyze", "survey", "analyze"], [impactForm, "impact", "impact", "workbook"]]) {
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(form, field, () => run(form, route, kind));
  };
  form.oninput = () => outdated(kind);
}
window.ondragover = window.ondrop = (event) => event.preventDefault();  // or a stray drop would leave the page
byId("demo").onclick = () => openSurvey(() => post("demo", ""));
byId("reading").onchange = (event) => {
  // Recruitment is by recruiter or by coupon, so choosing one clears the other.
  if (event.target.value && event.target.name === "survey.recruiter") ["survey.coupon", "survey.coupons"].forEach((name) => choose(name));
  else if (event.target.value && event.target.name.startsWith("survey.coupon")) choose("survey.recruiter");
  attempt(surveyForm, "survey", check, false);
};
byId("untick").onclick = () => {
  choose("estimates.variables");
  outdated("survey");
};
window.onbeforeunload = (event) => { if (fileName) event.preventDefault(); };
byId("province").onchange = offerTemplate;
offerTemplate();
