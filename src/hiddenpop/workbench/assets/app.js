// The page's steps: open a file, check it, run, and carry on after a reload.
import { byId, make } from "./dom.js";
import { drawField, drawFields } from "./fields.js";
import { askForFiles } from "./files.js";
import { showKept } from "./lists.js";
import { showNotes, showProblems } from "./messages.js";
import { outdated, showResults, withProgress } from "./results.js";
import { setSliders, showPlanner } from "./sliders.js";
import { ask, enter, entered, events, saved, state, text, texts, upload } from "./state.js";

const forms = { survey: byId("survey-form"), impact: byId("impact-form"), budget: byId("budget-form") };
const WORKBOOKS = { workbook: ["impact", "province"], budget: ["budget", "budget.place"] }; // by slot: its form, and its menu of places
const on = (type, act) => events.addEventListener(type, ({ detail }) => act(detail));
let queue = Promise.resolve(), unread = false;

// One job at a time, in the order asked. A job returns its problems.
function attempt(kind, field, job, focus = true) {
  queue = queue.then(async () => {
    forms[kind].setAttribute("aria-busy", "true");
    const problems = await job().catch((error) => [{ field, words: error.message }]);
    if (problems) showProblems(forms[kind], problems, focus);
    forms[kind].removeAttribute("aria-busy");
  });
}

async function check() {
  unread = false;
  if (!state.files.survey) return [];
  const found = await ask("check", entered());
  byId("steps").hidden = false;
  if (!found.columns) return found.problems;
  const row = (tag) => (cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  byId("preview").replaceChildren(row("th")(found.header), ...found.rows.map(row("td")));
  byId("summary").textContent = `${state.files.survey}: ${found.summary || "there are problems to put right first."}`;
  showNotes(byId("notes"), found.notes);
  if (unread) return found.problems; // another check is on its way, and these columns may be out of date
  const before = JSON.stringify(state);
  if (found.summary || !state.columns.length) state.columns = found.columns;
  state.rounds = found.rounds;
  for (const [role, names] of Object.entries(found.roles)) enter(`survey.${role}`, names, { quietly: true });
  if (found.summary && !text("ticked")) {
    if (!text("estimates.variables")) enter("estimates.variables", found.variables, { quietly: true });
    enter("ticked", "yes", { quietly: true });
  }
  if (JSON.stringify(state) !== before) drawFields();
  return found.problems;
}

const reread = () => attempt("survey", "survey", async () => (unread ? check() : null), false);

function offerWorkbook() {
  byId("template").href = `workbook/${text("province")}`;
  byId("budget-template").href = `workbook/${text("budget.place") || "blank"}`;
  for (const slot of Object.keys(WORKBOOKS)) byId(`${slot}-name`).textContent = state.files[slot] ? `Using ${state.files[slot]}.` : "None yet.";
}

// Take over the server's state, as after a reload or a new file.
async function resume({ form, files, wanted, results, sliders, problems }) {
  if (problems?.length) return problems;
  Object.assign(state, { form, files, wanted, columns: [], rounds: {} });
  byId("steps").hidden = true;
  for (const kind of Object.keys(forms)) showResults(kind, results[kind]);
  drawFields({ spare: false });
  for (const part of document.querySelectorAll("#analyses > details")) {
    part.open ||= [...part.querySelectorAll("[data-kind]")].some(({ id }) => texts(id).length);
  }
  showKept();
  askForFiles();
  offerWorkbook();
  showPlanner(sliders, { afresh: false });
  return check();
}

async function run(kind, route) {
  const sent = entered(), found = await withProgress(kind, () => ask(route, sent));
  if (found.published) {
    showResults(kind, { ...found, stale: String(sent) !== String(entered()) });
    if (found.advised) setSliders(found.advised);
    byId(`${kind}-results`).querySelector("h3").focus();
    forms[kind].querySelector("p > button:not([type])").scrollIntoView(); // so that it stays in sight, to run again
  }
  return found.problems;
}

function open(slot, file) {
  if (!WORKBOOKS[slot]) {
    const kind = /\.toml$/i.test(file.name) ? "study" : slot;
    return attempt("survey", kind, async () => resume(await upload(kind, file)));
  }
  const [kind, place] = WORKBOOKS[slot];
  return attempt(kind, slot, async () => {
    state.files = (await upload(slot, file)).files;
    enter(place, "");
    drawField(place);
    offerWorkbook();
    outdated(kind);
    if (kind === "budget") showPlanner(null, {});
    return [];
  });
}

for (const slot of ["survey", "study", "workbook", "budget"]) {
  const input = byId(slot), zone = input.closest(".drop");
  input.onchange = () => {
    if (input.files[0]) open(slot, input.files[0]);
    input.value = "";
  };
  if (slot === "study") continue; // it shares the survey's zone
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    zone.classList.remove("over");
    if (event.dataTransfer.files[0]) open(slot, event.dataTransfer.files[0]);
  };
}
for (const [kind, route, field] of [["survey", "analyze", "analyze"], ["impact", "impact", "workbook"], ["budget", "optimise", "optimise"]]) {
  forms[kind].onsubmit = (event) => {
    event.preventDefault();
    attempt(kind, field, () => run(kind, route));
  };
}

on("entered", (name) => {
  outdated(/^(impact\.|province)/.test(name) ? "impact" : name.startsWith("budget.") ? "budget" : "survey");
  if (name === "budget.place") showPlanner(null, {});
  unread ||= name.startsWith("survey.") || name === "kept";
  offerWorkbook();
  askForFiles();
  // Recruitment is by recruiter or by coupon, so choosing one clears the other.
  const others = name === "survey.recruiter" ? ["survey.coupon", "survey.coupons"] : name.startsWith("survey.coupon") ? ["survey.recruiter"] : [];
  for (const other of text(name) ? others : []) {
    enter(other, "");
    drawField(other);
  }
  if (name === "survey.site") ["survey.site_sizes", "cascade.size"].forEach(drawField);
});
on("file", ({ slot, field, file, given }) => attempt("survey", field, async () => {
  const { files, wanted } = await upload(slot, file);
  Object.assign(state, { files, wanted });
  given();
  if (byId(slot)?.dataset.kind) drawField(slot);
  askForFiles();
  outdated("survey");
  return check();
}));
on("reread", () => {
  unread = true;
  reread();
});
on("redraw", drawField);
on("relabelled", () => drawFields({ except: "report.names" }));
on("fault", (words) => { byId("survey-error").textContent = words; });

forms.survey.onchange = forms.survey.onclick = (event) => {
  if (unread && (event.type === "change" || event.target.matches("button"))) reread();
};
byId("demo").onclick = () => attempt("survey", "survey", async () => {
  await saved();
  return resume(await ask("demo", ""));
});
byId("fit").onclick = () => attempt("budget", "budget", async () => {
  const { sliders, problems } = await withProgress("budget", () => ask("fit", entered()));
  showPlanner(sliders, { afresh: true });
  if (sliders) byId("planner").querySelector("h3").focus();
  return problems;
});
byId("reset").onclick = () => {
  setSliders();
  outdated("budget");
};
window.ondragover = window.ondrop = (event) => event.preventDefault(); // or a stray drop would leave the page
window.onbeforeunload = (event) => { if (saved()) event.preventDefault(); };

attempt("survey", "survey", async () => {
  let found = await ask("state");
  if (found.running) {
    await withProgress(found.running, async () => {
      while ((found = await ask("state")).running) await new Promise((wake) => { setTimeout(wake, 500); });
    });
  }
  return resume(found);
}, false);
