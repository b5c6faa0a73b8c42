// A run's progress, its report, and its downloads.
import { byId, make } from "./dom.js";
import { showNotes } from "./messages.js";
import { ask } from "./state.js";

const ABOUT = {
  "report.html": "the report, as shown below",
  "report.docx": "the report for Word",
  "summary.html": "the summary sheet",
  "summary.docx": "the same for Word",
  "figures.csv": "every published figure",
  "unaids.xlsx": "the sheet to send to UNAIDS",
  "publish.zip": "all of these",
  "team-report.html": "exact counts and diagnostics",
  "team-tables.docx": "the same for Word",
  "results.xlsx": "every table, exact",
  "study.toml": "these settings, to load again",
  "everything.zip": "all the confidential files",
};

export function outdated(kind) {
  byId(`${kind}-stale`).textContent = "The settings have changed since this report. Run it again.";
}

export function showResults(kind, found) {
  const results = byId(`${kind}-results`);
  results.hidden = !found;
  if (!found) return;
  const link = (name) => make("li", {}, make("a", { href: `${kind}/${encodeURIComponent(name)}`, download: name }, name), kind === "survey" && ABOUT[name] ? `: ${ABOUT[name]}` : "");
  for (const part of ["published", "confidential"]) results.querySelector(`.${part} ul`).replaceChildren(...found[part].map(link));
  const warnings = results.querySelector("details");
  warnings.hidden = !found.notes.length;
  warnings.open = found.notes.some(({ fixes }) => fixes.length);
  warnings.querySelector("summary").textContent = `Warnings for the team (${found.notes.length})`;
  showNotes(warnings.querySelector("ul"), found.notes);
  results.querySelector("iframe").src = `${kind}/report.html?${Date.now()}`;
  byId(`${kind}-stale`).textContent = "";
  if (found.stale) outdated(kind);
}

export async function withProgress(kind, work) {
  const meter = byId(`${kind}-progress`);
  const watch = async () => {
    const { task, done, total } = await ask("progress");
    meter.querySelector("span").textContent = task;
    Object.assign(meter.querySelector("progress"), { max: total, value: done });
  };
  const timer = setInterval(() => watch().catch(() => clearInterval(timer)), 250);
  [meter.hidden, byId(`${kind}-results`).hidden] = [false, true];
  try {
    return await work();
  } finally {
    clearInterval(timer);
    meter.hidden = true;
  }
}
